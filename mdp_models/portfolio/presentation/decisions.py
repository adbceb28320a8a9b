"""Every asset's decision and its reason; and what a change to the list would bring."""

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.language import say, say_counted, term, translated
from mdp_models.core.table import Table
from mdp_models.core.wording import first_few, paragraph
from mdp_models.portfolio.choices import pair_names
from mdp_models.portfolio.outcome import Explanation, OtherList, WholeAssets, work_of
from mdp_models.portfolio.presentation.asset_map import location_captions, location_columns
from mdp_models.portfolio.presentation.asset_tables import (
    described,
    first_that_holds,
    is_committed_now,
    is_excluded_now,
    is_mandatory_now,
    with_kept_columns,
)
from mdp_models.portfolio.presentation.words import (
    DIGITS,
    limit_in_words,
    money,
    money_caption,
    order_of_ties,
    term_captions,
    treatment_name,
)
from mdp_models.portfolio.programme import Programme

_DECISION = term("decision")
_IN_QUESTION = term("work in question")
_COST = term("cost of that work")
_DELAY = term("cost of delay")
_PLANNED_FOR = term("named for")
_BEFORE, _AFTER = term("before"), term("after")
_CHANGE = term("change in cost")
_MOST_ASSETS_NAMED = 8  # in one sentence; the table has them all


def decision_table(listed: WholeAssets, programme: Programme, objective: Caption) -> Table:
    """Tabulate every asset, in order of priority."""
    inventory = listed.inventory
    network = inventory.network
    rows = np.arange(inventory.asset_count)
    in_question = listed.in_question
    has_work = network.is_treatment[in_question.pairs]
    is_committed_later = inventory.commitment_years > 0  # so work now would be paid on top
    names = pair_names(network)
    named_for = np.where(listed.work > 0, network.model.first_year, np.nan)
    for work in programme.named:
        named_for[work.row] = np.fmin(named_for[work.row], network.model.first_year + work.year)
    columns = {
        **described(inventory, rows),
        _DECISION: names[listed.pairs].astype(str),
        "why": _reasons(listed),
        _IN_QUESTION: np.where(has_work, names[in_question.pairs], "").astype(str),
        _COST: np.where(has_work, in_question.costs, np.nan),
        _DELAY: np.where(has_work & ~is_committed_later, in_question.delay_costs, np.nan),
        _PLANNED_FOR: named_for,
    }
    locations = location_columns(listed, is_named=~np.isnan(named_for))
    captions = {
        "grade": Caption(say("rating")),
        _DECISION: Caption(say("decision"), kind="name"),
        **term_captions("why"),
        _IN_QUESTION: Caption(say("work in question"), kind="name"),
        _COST: money_caption(network.model, say("cost of that work")),
        _DELAY: Caption(say("cost of waiting a year"), objective.unit, objective.kind),
        _PLANNED_FOR: Caption(say("named for"), kind="year"),
    }
    if locations:
        columns |= locations
        captions |= location_captions()
    return with_kept_columns(inventory, rows, columns, say("Every asset, and why"), captions)


def _reasons(listed: WholeAssets) -> NDArray[np.str_]:
    inventory = listed.inventory
    network = inventory.network
    rows = np.arange(inventory.asset_count)
    would_gain = listed.in_question.delay_costs > 0
    later_commitments = [x.row for x in inventory.rules if x.is_committed and x.years[0] > 0]
    first_budget = np.inf if listed.budgets is None else listed.budgets[0]
    if_treated = {
        term("put on the edited list"): listed.is_edited,
        term("committed"): is_committed_now(inventory, rows),
        term("must be treated"): is_mandatory_now(inventory, rows),
        term("tied with like assets, and chosen"): listed.is_tied,
        term("waiting would cost more"): would_gain,
    }
    if_left = {
        term("left off the edited list"): listed.is_edited,
        term("it must be treated, but the budget falls short"): (
            is_mandatory_now(inventory, rows) & ~is_excluded_now(inventory, rows)
        ),
        term("committed for a later year"): np.isin(rows, later_commitments),
        term("its work is done, and counts until its next inspection"): inventory.assets.is_done,
        term("no treatment applies to it"): ~network.is_treatment[listed.in_question.pairs],
        term("excluded"): is_excluded_now(inventory, rows),
        term("its work costs more than the whole budget"): (
            (would_gain | listed.is_tied) & (listed.in_question.costs > first_budget)
        ),
        term("tied with like assets, but a later one fitted the money better"): _is_passed(listed),
        term("tied with like assets, which came first"): listed.is_tied,
        term("it would pay, but the money does not reach it"): would_gain,
        term("its deadline is running, and allows a later year"): (
            network.leaves_a_deadline[listed.pairs]
        ),
    }
    return np.where(
        listed.work > 0,
        first_that_holds(if_treated, otherwise=term("a limit or a later budget calls for it")),
        first_that_holds(if_left, otherwise=term("waiting costs no more than the work")),
    )


def _is_passed(listed: WholeAssets) -> Bools:
    """Mark the assets of a tie that come before the last one that gets work."""
    rows = np.arange(len(listed.pairs))
    last_treated = np.full(listed.ties.max() + 1, -1)
    np.maximum.at(last_treated, listed.ties, np.where(listed.work > 0, rows, -1))
    return listed.is_tied & (rows < last_treated[listed.ties])


def changes_table(listed: WholeAssets, other: OtherList | None, title: str) -> Table:
    """Tabulate the assets whose work differs in another list. An unedited one comes before."""
    inventory = listed.inventory
    network = inventory.network
    own = OtherList(listed.pairs, listed.costs, 0, ())
    other = other or own
    before, after = (other, own) if other is listed.unedited else (own, other)
    rows = _changed_rows(listed, other)
    names = pair_names(network).astype(str)
    columns = {
        **described(inventory, rows),
        _BEFORE: names[before.pairs[rows]],
        _AFTER: names[after.pairs[rows]],
        _CHANGE: (after.costs - before.costs)[rows],
    }
    captions = {
        "grade": Caption(say("rating")),
        _BEFORE: Caption(say("before"), kind="name"),
        _AFTER: Caption(say("after"), kind="name"),
        _CHANGE: money_caption(network.model, say("change in cost")),
    }
    return with_kept_columns(inventory, rows, columns, title, captions)


def edits_in_words(listed: WholeAssets, unedited: OtherList, objective: Caption) -> str:
    """Say how an edited list differs from the planner's own, and what that costs."""
    if not listed.is_edited.any():
        return say("The edited list is the planner's own.")
    was_treated = listed.inventory.network.is_treatment[unedited.pairs]
    is_treated = listed.work > 0
    counts = say(
        "This is the list as edited. Against the planner's own, assets added: {added:,}; dropped: "
        "{dropped:,}; given other work: {changed:,}.",
        added=int((is_treated & ~was_treated).sum()),
        dropped=int((~is_treated & was_treated).sum()),
        changed=int((listed.is_edited & is_treated & was_treated).sum()),
    )
    return paragraph(counts, _effect(-unedited.added, objective))


def explanation_in_words(
    listed: WholeAssets, explanation: Explanation, decisions: Table, objective: Caption
) -> str:
    """Say what one asset gets and why, and what the other decision would cost and displace."""
    inventory = listed.inventory
    model = inventory.network.model
    row = explanation.row
    own = {name: column[row] for name, column in decisions.columns.items()}
    fields = {"asset": own["asset"], "rating": own["grade"], "reason": translated(own["why"])}
    work = {
        "work": treatment_name(own[_IN_QUESTION]),
        "cost": money(model, listed.in_question.costs[row]),
    }
    if listed.work[row]:
        opening = say(
            "{asset}, rated {rating}, gets {work} for {cost}: {reason}.", **fields, **work
        )
    else:
        opening = say("{asset}, rated {rating}, gets no work this year: {reason}.", **fields)
    sentences = [opening]
    if listed.is_tied[row]:
        is_alike = listed.ties == listed.ties[row]
        sentences.append(
            say(
                "It is number {place:,} of {count:,} like assets, of which {treated:,} get work, "
                "which goes {order}.",
                place=int(is_alike[: row + 1].sum()),
                count=int(is_alike.sum()),
                treated=int((listed.work[is_alike] > 0).sum()),
                order=order_of_ties(inventory),
            )
        )
    if not own[_IN_QUESTION]:
        return paragraph(*sentences)
    if not listed.work[row]:
        sentences.append(say("The best work for it is {work}, for {cost}.", **work))
    if inventory.commitment_years[row] > 0:
        sentences.append(say("Work now is paid on top of its later commitment."))
    else:
        sentences.append(_cost_of_waiting(own[_DELAY], objective))
    if not (listed.work[row] or np.isnan(own[_PLANNED_FOR])):
        year = int(own[_PLANNED_FOR])
        sentences.append(say("The programme names it for year {year}.", year=year))
    return paragraph(*sentences, *_the_other_way(listed, explanation, objective))


def _cost_of_waiting(delay_cost: float, objective: Caption) -> str:
    fields = {"goal": objective.in_sentence, "amount": objective.amount(abs(delay_cost), DIGITS)}
    if delay_cost > 0:
        return say("By itself, waiting a year adds {amount} to the {goal}.", **fields)
    if delay_cost == 0:
        return ""
    return say("By itself, waiting a year takes {amount} off the {goal}.", **fields)


def _the_other_way(listed: WholeAssets, explanation: Explanation, objective: Caption) -> list[str]:
    inventory = listed.inventory
    model = inventory.network.model
    row, other = explanation.row, explanation.other
    if other is None:
        if listed.work[row] or is_excluded_now(inventory, np.array([row])).all():
            return [say("A rule or a project decides this: the table of rules has its cost.")]
        return [
            say("It cannot be forced in, as the money does not cover it and the required work.")
        ]
    rows = _changed_rows(listed, other)
    rows = rows[rows != row]
    names = inventory.assets.names
    loses = other.costs[rows] < listed.costs[rows]
    if listed.work[row]:
        sentences = [say("Suppose that it were left out.")]
    else:
        sentences = [say("Suppose that it were forced in.")]
    if loses.any():
        displaced = say_counted(
            "That would displace the work on {count:,} asset: {assets}.",
            "That would displace the work on {count:,} assets: {assets}.",
            int(loses.sum()),
            assets=first_few(names[rows[loses]].tolist(), _MOST_ASSETS_NAMED),
        )
        sentences.append(displaced)
    if not loses.all():
        gainers = first_few(names[rows[~loses]].tolist(), _MOST_ASSETS_NAMED)
        sentences.append(say("More work would go to {assets}.", assets=gainers))
    if not len(rows):
        sentences.append(say("No other asset's work would change this year."))
    sentences.append(_effect(other.added, objective))
    if other.misses:
        missed = other.misses[0]
        sentences.append(
            say(
                "That list would miss “{limit}” in year {year}.",
                limit=limit_in_words(model, missed.limit),
                year=model.calendar[missed.year],
            )
        )
    return sentences


def _effect(added: float, objective: Caption) -> str:
    fields = {"goal": objective.in_sentence, "amount": objective.amount(abs(added), DIGITS)}
    if added > 0:
        return say("With the later years planned anew, the {goal} is higher by {amount}.", **fields)
    if added < 0:
        return say("With the later years planned anew, the {goal} is lower by {amount}.", **fields)
    return say("With the later years planned anew, the {goal} is about the same.", **fields)


def _changed_rows(listed: WholeAssets, other: OtherList) -> Ints:
    return np.flatnonzero(work_of(listed.inventory.network, other.pairs) != listed.work)

"""What a certificate may say about how its answer was reached."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mdp_models.core.language import say, template


@dataclass(frozen=True)
class Note:
    """One fact about an answer. Solvers pass it along as a value, until it is :func:`worded`."""

    wording: str
    fields: tuple[tuple[str, object], ...] = ()

    def about(self, **fields: object) -> Note:
        """Return the note with the figures or names that its wording calls for."""
        return replace(self, fields=tuple(fields.items()))


def worded(*notes: Note) -> tuple[str, ...]:
    """Put notes into words, each once."""
    return tuple(say(note.wording, **dict(note.fields)) for note in dict.fromkeys(notes))


STALLED = Note(
    template("Value iteration had not settled after its most sweeps, so policy iteration finished.")
)
EXACT_FRACTIONS = Note(
    template("Double precision was not enough here, so policy iteration ran in exact fractions.")
)
LP_REPLACED = Note(
    template("The LP's own solution failed the check, so policy iteration replaced it.")
)
SEARCHED_FOR_NO_MEMORY = Note(
    template("Policy iteration searched the equally good policies for one that needs no memory.")
)
SEARCHED_FOR_A_WAY_IN = Note(
    template(
        "The best flow used a cycle that it never entered, so policy iteration searched, in exact "
        "fractions, among the flows that a policy can have."
    )
)
CYCLE_CANCELS = Note(
    template("A cycle whose amounts cancel but for rounding was taken to gain nothing.")
)
LP_CORRECTED = Note(
    template("Policy iteration corrected the LP's action in a state that is very seldom visited.")
)
STEPWISE = Note(
    template("Among these policies the objective moves in steps, so the shadow prices are 0.")
)
THRESHOLDS_ENUMERATED = Note(template("Every threshold rule was evaluated exactly."))
UNPROVEN_OPTIONS = Note(
    template("Options that cannot be best show the best policy found there, without a proof.")
)
SOLVED_AS_IT_STANDS = Note(
    template(
        "Added rows use other variables. HiGHS calls this policy optimal, but our own bound is "
        "that of the problem without limits, and there are no prices."
    )
)
LP_FINISHED = Note(
    template("The LP did not settle on every step, so policy iteration solved the rest.")
)
REPAIRED = Note(
    template(
        "Rounding left the optimum past a limit, so a policy that keeps the limits replaced it. "
        "The bound and the shadow prices are the optimum's."
    )
)
THETAS_ENUMERATED = Note(
    template("Every distinct theta rule was evaluated exactly; other policies may do better.")
)
ROUNDED = Note(
    template(
        "Rounded from the best randomized policy, whose objective is the bound. Among "
        "deterministic policies the objective moves in steps, so the shadow prices are 0."
    )
)
TUNED = Note(
    template(
        "The best of {count} rules of the paper's kind, by simulation; the figures come from "
        "fresh runs. Another policy may do better."
    )
)
STEPPED = Note(
    template(
        "The paper's steps of one period bias the cost; the interval covers sampling error only."
    )
)
NO_RANDOMNESS = Note(
    template("The expected path leaves out all randomness: evaluate() gives this rule's true cost.")
)
STEADIEST_FOR_ITS_MEAN = Note(template("No policy with the same mean has less variance."))
ABOUT_ONE_TARGET = Note(
    template(
        "The LP measured the variance about {target:,.6g}. Another target may do better, so its "
        "bound and prices hold only for this one."
    )
)
AMONG_THRESHOLDS = Note(template("This is the best single threshold within the limits."))
WITH_MARGIN = Note(
    template(
        "The policy was solved at the fitted hazards under tighter limits. It is the cheapest "
        "found with this confidence, and its shadow prices are those of the tighter limits."
    )
)
WITHOUT_MARGIN = Note(
    template("This curve is drawn at the fitted hazards, without the margin for confidence.")
)
CLOSEST = Note(
    template(
        "No plan keeps every rule. This one misses them least: the first year counts before the "
        "others, and mandatory treatments before limits."
    )
)
WEIGHED_BY_CLASS = Note(
    template(
        "this plan weighs whole classes by {weight}, or the groups that limits select, and every "
        "unit within those alike: the work list weighs each asset"
    )
)
NO_TIME_FOR_PROSPECTS = Note(
    template(
        "the time limit passed after the list was found, so its chances, or what more money would "
        "save, are left out"
    )
)
WHOLE_ASSETS = Note(
    template(
        "These checks are of the list in whole assets. The bound is that of the plan in shares, "
        "which whole assets can seldom reach."
    )
)
RULE_ON_RATINGS = Note(
    template(
        "The figures are exact, and the limits are checked. The rule is the best of the form "
        "“repair from a rating on, and a share of the one before”, unless a local search over all "
        "shares beat it. That none is better is not proven: policy='history' gives a bound on "
        "every policy."
    )
)
RULES_ENUMERATED = Note(
    template(
        "Every such rule on the latest rating was evaluated. One that remembers may do better."
    )
)
WITH_MEMORY = Note(
    template(
        "The controller's figures are exact. The bound is that of the occupation LP over beliefs, "
        "and holds for every policy that repairs the worst rating."
    )
)

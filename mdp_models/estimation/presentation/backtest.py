"""A backtest in words, a table and a chart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.language import in_own_language, say, say_counted, term, translated
from mdp_models.core.ratings import rating_name
from mdp_models.core.result import warning_lines
from mdp_models.core.table import Table
from mdp_models.core.wording import listed, paragraph, percent
from mdp_models.estimation.presentation.judging import FitCheck
from mdp_models.estimation.records import Records
from mdp_models.estimation.scoring import Score, Scores, Trial

CHANGING = term("changing rates")
CHANGING_WITH_ERRORS = term("changing rates with rating errors")
COUNT_MATRIX = term("count matrix")
_MANY_LOST = 1 / 3  # a rule of thumb: each asset that is left then stands for one and a half
# The table is wide, so it is printed in two parts.
_FORECASTS = (term("risk"), term("risk low"), term("risk high"), term("actual"))
_AS_RATED = (term("risk as rated"), term("rated low"), term("rated high"), term("still worst"))
_JUDGED = (term("held"), term("log-loss"), term("ranking"))


@saveable("backtest")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Answer):
    """Forecasts beside what happened.

    Attributes:
        summary: What happened and which fit to use, in plain words.
        best: That fit's name in the table.
        origin: The last year that was fitted.
        years: How many were forecast.
        cautions: Doubts about the records and the trial, and why any fit is missing.
        tables: ``fits`` has a row for each fit, and one for the count matrix. ``risk``,
            ``risk low`` and ``risk high`` are the forecast with its 95% interval, and ``actual``
            is the share that was ever rated worst. ``risk as rated``, ``rated low`` and
            ``rated high`` add the fit's rating errors, and ``still worst`` is the share whose last
            rating was the worst. ``held``, ``log-loss`` and ``ranking`` judge that second forecast.
        charts: ``fits`` shows each forecast and interval against what happened.
    """

    summary: str
    best: str
    origin: int
    years: int
    cautions: tuple[str, ...]
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    @in_own_language
    def __str__(self) -> str:
        warnings = "\n".join(warning_lines(self.cautions))
        parts = [self.summary, warnings, self._part(*_FORECASTS), self._part(*_AS_RATED, *_JUDGED)]
        return "\n\n".join(part for part in parts if part)

    def _part(self, *names: str) -> str:
        table = self.table()
        columns = {name: table[name] for name in ("fit", *names)}
        return Table(columns, captions=table.captions).to_text(digits=4)

    def __repr__(self) -> str:
        return f"<Backtest from {self.origin} to {self.origin + self.years}: {self.best}>"


def backtest_of(trial: Trial, records: Records) -> Backtest:
    """Present a trial of some records."""
    worst = rating_name(records.labels, len(records.labels) - 1)
    lines = [_what_happened(trial, worst), _how_judged(trial), _verdict(trial), _assumption(trial)]
    table = _table(trial)
    on_reading = [each for each in records.cautions if each not in records.noise_cautions]
    return Backtest(
        summary="\n".join(line for line in lines if line),
        best=trial.contenders[0],
        origin=trial.origin,
        years=trial.years,
        cautions=(*on_reading, *_doubts(trial, worst)),
        tables={"fits": table},
        charts={"fits": _chart(table, worst)},
    )


def _what_happened(trial: Trial, worst: str) -> str:
    ever = trial.reached
    return say_counted(
        "Of {count:,} asset that was short of {worst_grade} in {origin}, {share} reached it by "
        "{end}, before any works.",
        "Of {count:,} assets that were short of {worst_grade} in {origin}, {share} reached it by "
        "{end}, before any works.",
        len(ever.assets) + ever.lost,
        worst_grade=worst,
        origin=trial.origin,
        share=percent(ever.share),
        end=trial.origin + trial.years,
    )


def _how_judged(trial: Trial) -> str:
    return say(
        "A wrong rating can count in that share, so the fits are judged on the {share} that were "
        "still rated so when last seen. “Risk as rated” is each fit's forecast of that, with any "
        "rating errors; “risk” is of true grades, as in a forecast or a plan.",
        share=percent(trial.count_matrix.ratings.happened.share),
    )


def _verdict(trial: Trial) -> str:
    name, *rivals = trial.contenders
    best = trial.fits[name].ratings
    assert best.interval is not None
    facts = {
        "fit": translated(name),
        "share": percent(best.share),
        "low": percent(best.interval[0]),
        "high": percent(best.interval[1]),
    }
    if best.holds:
        choice = say(
            "Use “{fit}”: as rated, it forecast {share}, and its 95% interval of {low} to {high} "
            "held.",
            **facts,
        )
    else:
        choice = say(
            "Use “{fit}”, but do not rely on its interval: as rated, it forecast {share} ({low} to "
            "{high}), and no fit's interval held.",
            **facts,
        )
    sentences = [choice]
    if rivals:
        quoted = (say("“{fit}”", fit=translated(rival)) for rival in rivals)
        sentences.append(say("Its lead over {fits} may be chance.", fits=listed(quoted)))
    if trial.count_matrix.ratings.clearly_beats(best):
        sentences.append(say("The count matrix has a lower log-loss, but gives no interval."))
    return paragraph(*sentences)


def settled_by(check: FitCheck, trial: Trial) -> FitCheck:
    """Let a trial over several years choose between the fits of a check of one inspection."""
    best, *rivals = trial.contenders
    (other,) = (name for name in trial.fits if name != best)
    choice = say(
        "Use “{best}”: fitted up to {origin}, it forecast that {share} would be rated worst by "
        "{end}, against {other_share} for “{other}”, and {actual} were.",
        best=translated(best),
        origin=trial.origin,
        share=percent(trial.fits[best].ratings.share),
        end=trial.origin + trial.years,
        other_share=percent(trial.fits[other].ratings.share),
        other=translated(other),
        actual=percent(trial.fits[best].ratings.happened.share),
    )
    if rivals:
        choice = paragraph(choice, say("That is too close to call."))
    one_step = say(
        "A plan looks years ahead, so that counts for more than the next inspection. A backtest "
        "also tries changing rates."
    )
    return replace(
        check,
        summary="\n".join([paragraph(choice, one_step), check.summary]),
        best=best,
        tables={**check.tables, "backtest": _table(trial)},
    )


def left_unsettled(check: FitCheck) -> FitCheck:
    """Say how little a check of one inspection shows."""
    caveat = say(
        "This looks only one inspection ahead, and a fit that wins here can be the worse over ten "
        "years. A backtest shows that, given enough years of records."
    )
    return replace(check, summary=f"{check.summary}\n{caveat}")


def _assumption(trial: Trial) -> str:
    lost = trial.reached.lost
    if not lost:
        return ""
    return say_counted(
        "{count:,} asset had works or left the records first. It is taken to have been like the "
        "others of its starting grade: if works go to those about to fail, the actual share is too "
        "low.",
        "{count:,} assets had works or left the records first. They are taken to have been like "
        "the others of their starting grade: if works go to those about to fail, the actual share "
        "is too low.",
        lost,
    )


def _doubts(trial: Trial, worst: str) -> list[str]:
    doubts = [
        say("“{fit}” is left out: {cause}", fit=translated(name), cause=cause)
        for name, cause in trial.refusals.items()
    ]
    reached = trial.reached
    if trial.has_few_events:
        doubts.append(
            say_counted(
                "only {count} asset reached {worst_grade}, which is too few to tell fits apart: "
                "look further ahead, or merge the worst grades",
                "only {count} assets reached {worst_grade}, which is too few to tell fits apart: "
                "look further ahead, or merge the worst grades",
                int(reached.is_worst.sum()),
                worst_grade=worst,
            )
        )
    lost_share = reached.lost / (reached.lost + len(reached.assets))
    if lost_share > _MANY_LOST:
        doubts.append(
            say(
                "{share} of the assets were lost to works or left the records, so what happened "
                "rests heavily on their being like the rest: look fewer years ahead",
                share=percent(lost_share),
            )
        )
    return doubts


def _table(trial: Trial) -> Table:
    scores = {**trial.fits, COUNT_MATRIX: trial.count_matrix}
    shares = (*_FORECASTS, *_AS_RATED, "ranking")
    captions = {name: Caption(translated(name), kind="share") for name in shares}
    captions["fit"] = Caption(say("fit"), kind="term")
    captions["held"] = Caption(say("held"), kind="flag")
    title = say(
        "Forecasts from {origin} to {end}, and what happened",
        origin=trial.origin,
        end=trial.origin + trial.years,
    )
    return Table.from_rows((_row(name, score) for name, score in scores.items()), title, captions)


def _row(name: str, scores: Scores) -> dict[str, object]:
    judged = scores.ratings
    held = np.nan if judged.interval is None else float(judged.holds)
    return {
        term("fit"): name,
        **dict(zip(_FORECASTS, _shares(scores.true_grades), strict=True)),
        **dict(zip(_AS_RATED, _shares(judged), strict=True)),
        **dict(zip(_JUDGED, (held, judged.log_loss, judged.ranking), strict=True)),
    }


def _shares(score: Score) -> tuple[float, ...]:
    """Return the forecast, the ends of its interval, and what happened."""
    return score.share, *(score.interval or (np.nan, np.nan)), score.happened.share


def _chart(table: Table, worst: str) -> Curves:
    places = np.arange(1, len(table) + 1)
    edges = [places[0] - 0.5, places[-1] + 0.5]
    risk, low, high, actual = (100 * table[name] for name in _FORECASTS)
    series = (
        Series(say("Forecast"), places, risk, "points"),
        Series(say("95% interval"), places, low, "range", high),
        Series(say("What happened"), edges, actual[:2], "dashed"),
    )
    share = say("Reached {worst_grade} (%)", worst_grade=worst)
    names = tuple(map(translated, table["fit"].tolist()))
    return Curves(table.title, say("Fit"), share, series, x_names=names)

"""A forecast in words, tables and charts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.language import in_own_language, say, say_counted, term, translated
from mdp_models.core.lives import life_sentences
from mdp_models.core.ratings import rating_keys, rating_name, shown_ratings
from mdp_models.core.result import warning_lines
from mdp_models.core.table import Table
from mdp_models.core.units import duration
from mdp_models.core.wording import capitalised, figure, paragraph, percent, to_digits, with_commas
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.projection import Outlook
from mdp_models.estimation.records import Records

_DECIMALS_SHOWN = 5  # of a share: one asset in 100,000


@saveable("forecast")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Answer):
    """What happens with no work.

    Attributes:
        summary: The forecast in plain words.
        cautions: Doubts about the fit and the records.
        tables: ``years`` has a row for each year from today: ``risk`` (the share in the worst
            grade), ``risk low`` and ``risk high`` (its 95% interval), and each rating's share.
            From Records, ``assets`` has each asset's ``risk today``, and its ``risk`` at the end.
        charts: ``fan`` shows the risk, and ``shares`` every rating.
    """

    summary: str
    cautions: tuple[str, ...]
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    @in_own_language
    def __str__(self) -> str:
        table = self.table()
        columns = {name: column.round(_DECIMALS_SHOWN) for name, column in table.columns.items()}
        years = Table(columns, captions=table.captions).to_text(len(table))
        parts = [self.summary, "\n".join(warning_lines(self.cautions)), years]
        return "\n\n".join(part for part in parts if part)

    def __repr__(self) -> str:
        table = self.table()
        return f"<Forecast: risk {table['risk'][-1]:.3g} in year {len(table) - 1}>"


def forecast_of_counts(fit: HazardEstimate, outlook: Outlook, assets: float) -> Forecast:
    """Present the outlook of so many assets, which were counted by grade."""
    start = []
    if fit.rating_errors is not None:
        start.append(
            say(
                "The counts are taken as true grades. To start from ratings as they were "
                "recorded, give the records as the condition."
            )
        )
    if fit.covariate_values:
        values = (f"{name} = {figure(value)}" for name, value in fit.covariate_values.items())
        start.append(say("Every asset is taken to have {values}.", values=with_commas(values)))
    return Forecast(
        summary=_summary(fit, outlook, assets, start),
        cautions=fit.cautions,
        tables={"years": _year_table(fit, outlook)},
        charts=_charts(fit, outlook),
    )


def forecast_of_records(
    fit: HazardEstimate, outlook: Outlook, records: Records, today: float | None
) -> Forecast:
    """Present the outlook of named assets. ``today`` is None where times are not dates."""
    latest = records.latest()
    start = [_today(today, oldest=float(latest["time"].min()))]
    if round(outlook.elapsed):
        start.append(
            say(
                "The fit's records end about {time} earlier, and the interval allows for change in "
                "the rates since then.",
                time=duration(round(outlook.elapsed), "year"),
            )
        )
    if fit.rating_errors is not None:
        start.append(say("Each asset's true grade is weighed from all its ratings."))
    on_reading = [each for each in records.cautions if each not in records.noise_cautions]
    return Forecast(
        summary=_summary(fit, outlook, len(latest), start),
        cautions=tuple(dict.fromkeys([*fit.cautions, *on_reading])),
        tables={"years": _year_table(fit, outlook), "assets": _asset_table(fit, outlook, latest)},
        charts=_charts(fit, outlook),
    )


def _today(today: float | None, oldest: float) -> str:
    if today is None:
        return say("The times are not dates, so each asset's last inspection counts as today.")
    year, oldest_year = math.floor(today), math.floor(oldest)
    if year == oldest_year:
        return say("Today is the time of the latest inspection, in {year}.", year=year)
    return say(
        "Today is the time of the latest inspection, in {year}. Assets that were last seen before "
        "it, as early as {oldest}, are taken to have had no work since.",
        year=year,
        oldest=oldest_year,
    )


def _summary(fit: HazardEstimate, outlook: Outlook, assets: float, start: Sequence[str]) -> str:
    risk = outlook.shares[:, -1]
    low, high = outlook.band(0.95)
    headline = say_counted(
        "With no work, the chance that the {number} asset is in {worst_grade} goes from {today} "
        "today to {risk} in {time} (95% interval {low} to {high}).",
        "With no work, the share of the {number} assets in {worst_grade} goes from {today} "
        "today to {risk} in {time} (95% interval {low} to {high}).",
        assets,
        number=figure(float(round(assets))),
        worst_grade=_worst(fit),
        today=_share(risk[0]),
        risk=_share(risk[-1]),
        time=duration(len(risk) - 1, "year"),
        low=_share(low[-1]),
        high=_share(high[-1]),
    )
    lines = [headline, _what_the_interval_covers(fit), paragraph(*start)]
    if fit.rating_errors is not None:
        lines.append(
            say(
                "These are true grades. As ratings have errors, an inspection in the last year "
                "would put about {rated} in {worst_grade}.",
                rated=_share(outlook.shares[-1] @ fit.rating_errors[:, -1]),
                worst_grade=_worst(fit),
            )
        )
    lines += life_sentences([fit.deterioration], "year" if fit.period == 1 else "period")
    return "\n".join(line for line in lines if line)


def _what_the_interval_covers(fit: HazardEstimate) -> str:
    if fit.changing_rates:
        return say(
            "The interval covers the error of the fit, further change in its rates, and chance in "
            "which assets decline."
        )
    return say(
        "The interval covers the error of the fit, and chance in which assets decline. It assumes "
        "that the rates never change: a backtest shows whether that has held."
    )


def _share(share: float) -> str:
    """Write a share to the tenth of a per cent, or to two digits if it is smaller than 1%."""
    return percent(round(share, 3) if share >= 0.01 else to_digits(round(share, 6), 2))


def _worst(fit: HazardEstimate) -> str:
    return rating_name(fit.labels, len(fit.labels) - 1)


def _year_table(fit: HazardEstimate, outlook: Outlook) -> Table:
    low, high = outlook.band(0.95)
    columns: dict[str, Any] = {
        term("year"): np.arange(len(outlook.shares)),
        term("risk"): outlook.shares[:, -1],
        term("risk low"): low,
        term("risk high"): high,
    }
    if fit.rating_errors is not None:
        columns[term("risk as rated")] = outlook.shares @ fit.rating_errors[:, -1]
    captions = {name: Caption(translated(name), kind="share") for name in columns if name != "year"}
    keys, ratings = rating_keys(fit.labels), shown_ratings(fit.labels)
    for key, rating, shares in zip(keys, ratings, outlook.shares.T, strict=True):
        name = f"share of {key}"  # not translated
        columns[name] = shares
        captions[name] = Caption(say("in {rating}", rating=rating), kind="share")
    return Table(columns, say("Condition with no work, by years from today"), captions)


def _asset_table(fit: HazardEstimate, outlook: Outlook, latest: Table) -> Table:
    columns = {name: latest[name] for name in ("asset", "time", "rating")}
    columns[term("risk today")] = outlook.risks[:, 0]
    columns[term("risk")] = outlook.risks[:, -1]
    time = duration(len(outlook.shares) - 1, "year")
    captions = {
        "time": Caption(say("last inspection"), kind="year"),
        term("risk today"): Caption(say("risk today"), kind="share"),
        "risk": Caption(say("risk in {time}", time=time), kind="share"),
    }
    title = say("Each asset's chance of being in {worst_grade}", worst_grade=_worst(fit))
    return Table(columns, title, captions)


def _charts(fit: HazardEstimate, outlook: Outlook) -> dict[str, Chart]:
    years = np.arange(len(outlook.shares))
    wide, narrow = outlook.band(0.95), outlook.band(0.5)
    fan = (
        Series(say("95% interval"), years, 100 * wide.low, "band", 100 * wide.high),
        Series(say("50% interval"), years, 100 * narrow.low, "band", 100 * narrow.high),
        Series(say("Forecast"), years, 100 * outlook.shares[:, -1]),
    )
    stack = tuple(
        Series(capitalised(rating_name(fit.labels, grade)), years, 100 * shares, "stack")
        for grade, shares in enumerate(outlook.shares.T)
    )
    time, share = say("Years from today"), say("Share of assets (%)")
    title = say("Assets in {worst_grade}, with no work", worst_grade=_worst(fit))
    return {
        "fan": Curves(title, time, share, fan),
        "shares": Curves(say("Condition with no work"), time, share, stack),
    }

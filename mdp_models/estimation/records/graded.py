"""Graded inspections: the pairs that a plain fit uses, and the whole histories behind them."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints, frozen
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say, say_counted, term
from mdp_models.estimation.categories import checked_covariates
from mdp_models.estimation.histories import Histories, Pairs
from mdp_models.estimation.pairing import Fate, Inspections, OrderedVisits, changes, judge, numbered
from mdp_models.estimation.records import presentation
from mdp_models.estimation.scale import Scale


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Records(presentation.Inventoried):
    """Inspection records, from ``read_records``, :meth:`from_histories` or :meth:`from_pairs`.

    Attributes:
        labels: The agency's name for each grade, best first.
        before: Each usable pair's earlier grade, from 1.
        after: Its later grade.
        interval: The time between the two, in years if the records had dates.
        covariates: Each covariate's value for each pair; for a category, its level from 0.
        categories: The names of each categorical covariate's levels.
        histories: Every usable inspection in order, with those that improved.
        bounds: Where a continuous index was cut into grades, if it was.
        account: What became of every row, with counts and example lines.
        cautions: What may bias a fit to these records.
        noise_cautions: The last of the cautions: those about ratings that improved.
        understood: The columns, dates, units, scale and encoding that were chosen, as sentences.
        time_unit: "year", or None where times were bare numbers and no unit was declared.
        departed: The assets that left the inventory, and so are not in :meth:`latest`.
        doubtful: The assets that :meth:`latest` may misstate: "unrated" (no rating has a date),
            "undated" (a worse rating has none), and "repaired" (after the last inspection).
        repaired_at: The time of the latest works on each of the "repaired".
        headings: Those of all the columns in the files.
        is_snapshot: Whether each asset was seen once, so that its pair starts from a year built
            or an age, at which it is taken to have been in the best grade.
    """

    labels: tuple[str, ...]
    before: Ints
    after: Ints
    interval: Floats
    covariates: Mapping[str, Floats]
    histories: Histories = field(default=None)  # type: ignore[assignment]
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    bounds: Floats | None = None
    noise_cautions: tuple[str, ...] = ()
    departed: tuple[str, ...] = ()
    doubtful: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    headings: tuple[str, ...] = ()
    is_snapshot: bool = False
    repaired_at: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.histories is None:
            pairs = Pairs(self.before, self.after, self.interval, self.covariates)
            object.__setattr__(self, "histories", pairs.histories())

    @classmethod
    def from_pairs(
        cls,
        before: ArrayLike,
        after: ArrayLike,
        interval: ArrayLike,
        grades: Any = None,
        *,
        bounds: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        not_rated: Iterable[object] = (),
        categories: Iterable[str] = (),
    ) -> Records:
        """Build from the ratings before and after each interval.

        Args:
            before: Each pair's earlier rating.
            after: Its later rating.
            interval: The time between the two; one number may serve all.
            grades: The ratings from best to worst, or their count. A list within it is merged.
            bounds: Where to cut a continuous index, from best to worst, in place of ``grades``.
            covariates: Each one's value for each pair. Text makes a category.
            not_rated: Ratings that mean none was given, beside blanks, N and n/a.
            categories: The covariates whose numbers are codes for kinds, not amounts.

        >>> import infra_mdp as im
        >>> im.Records.from_pairs([9, 9, 8], [9, 8, 7], 2, grades=[9, 8, 7])
        <Records: 3 pairs in 3 grades>
        """
        scale = Scale.of(grades, bounds, not_rated)
        earlier = scale.condition_of("before", before, term("pair"))
        later = scale.condition_of("after", after, term("pair"))
        first, second = scale.graded(earlier), scale.graded(later)
        count = len(first)
        if len(second) != count:
            raise ModelError(
                say_counted(
                    "before has {count} rating, but after has {after_count}",
                    "before has {count} ratings, but after has {after_count}",
                    count,
                    after_count=len(second),
                )
            )
        times = [interval] * count if np.isscalar(interval) else interval
        lengths = checks.vector("interval", times, length=count, each=term("pair"), at_least=0)
        values, levels = checked_covariates(covariates, categories, count, term("pair"))
        records = records_of_pairs(scale, Pairs(first, second, lengths, values), _row_number)
        codes = _code_cautions(scale, np.append(earlier, later), values, levels)
        return replace(records, categories=levels, cautions=(*codes, *records.cautions))

    @classmethod
    def from_histories(
        cls,
        asset: ArrayLike,
        time: ArrayLike,
        rating: ArrayLike,
        grades: Any = None,
        *,
        bounds: ArrayLike | None = None,
        works: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        not_rated: Iterable[object] = (),
        categories: Iterable[str] = (),
    ) -> Records:
        """Build from one entry for each inspection, in any order.

        Args:
            asset: Each inspection's asset, as a name or a number.
            time: When it took place, as a number.
            rating: What it found.
            works: A value that changes when an asset is worked on.
            grades: With ``bounds``, ``covariates``, ``not_rated`` and ``categories``, as in
                :meth:`from_pairs`.

        >>> import infra_mdp as im
        >>> im.Records.from_histories(["a", "a", "a"], [0, 2, 4], [1, 1, 2], grades=2)
        <Records: 2 pairs in 2 grades>
        """
        scale = Scale.of(grades, bounds, not_rated)
        condition = scale.condition_of("rating", rating, term("inspection"))
        count = len(condition)
        assets, names = numbered(_one_each("asset", asset, count), str)
        is_blank_name = np.array([is_blank(name) for name in names], dtype=bool)
        assets[is_blank_name[assets]] = -1  # such a row names no asset
        jobs = np.zeros(count, dtype=np.int64)
        if works is not None:
            jobs, _ = numbered(_one_each("works", works, count), label_key)
        times = checks.vector("time", time, length=count, each=term("inspection"))
        values, levels = checked_covariates(covariates, categories, count, term("inspection"))
        inspections = Inspections(assets, times, condition, jobs, covariates=values)
        visits = inspections.visits("last" if bounds is None else "mean")

        def cells_of(rows: Ints) -> dict[str, NDArray[Any]]:
            named = np.array(names, dtype=object)[assets[rows]]
            return {"asset": named, "rating": np.asarray(rating)[rows].astype(str)}

        records = records_of_visits(scale, inspections, visits, _row_number, cells_of)
        codes = _code_cautions(scale, condition, values, levels)
        return replace(records, categories=levels, cautions=(*codes, *records.cautions))

    def __len__(self) -> int:
        return len(self.before)

    def __str__(self) -> str:
        return presentation.records_text(self, len(self))

    def _repr_html_(self) -> str:
        return presentation.records_html(self, len(self))

    def __repr__(self) -> str:
        return f"<Records: {len(self):,} pairs in {len(self.labels)} grades>"


def records_of_pairs(
    scale: Scale, pairs: Pairs, line_of: Callable[[int], str], other_rows: Iterable[Fate] = ()
) -> Records:
    """Keep the usable pairs, each of which is a row. ``other_rows`` follow them in the account."""
    verdicts = judge(pairs)
    histories = pairs.only(_is_used(verdicts) | (verdicts == Fate.IMPROVED)).histories()
    fates = np.append(verdicts, np.fromiter(other_rows, np.int64))
    return _records(scale, pairs, histories, fates, line_of)


def records_of_visits(
    scale: Scale,
    inspections: Inspections,
    visits: OrderedVisits,
    line_of: Callable[[int], str],
    cells_of: Callable[[Ints], dict[str, NDArray[Any]]],
    present: int | None = None,
    *,
    is_snapshot: bool = False,
) -> Records:
    """Pair successive visits.

    Args:
        scale: Which condition is which grade.
        inspections: One entry for each row.
        visits: Those rows in order, by asset and time.
        line_of: Cites a row, for the account.
        cells_of: Gives the columns "asset" and "rating", and any that are kept, for some rows.
        present: In an inventory, the assets from this number on have left it.
        is_snapshot: Whether each asset has one visit, to be paired with the best grade at time 0.
    """
    rows = visits.rows
    is_first = changes(inspections.asset[rows])
    histories = Histories(
        asset=is_first.cumsum() - 1,
        time=inspections.time[rows],
        grade=scale.graded(visits.condition),
        starts=visits.starts,
        covariates={name: values[rows] for name, values in inspections.covariates.items()},
    )
    ends_pair = histories.time > 0 if is_snapshot else ~visits.starts
    whole = histories.from_new() if is_snapshot else histories
    pairs = Pairs.within(whole)
    fates = visits.fates.copy()
    fates[rows[ends_pair]] = judge(pairs)
    index_noise = []
    if scale.bounds is not None and not is_snapshot:
        index_noise = presentation.index_cautions(np.diff(visits.condition)[ends_pair[1:]])

    # An asset's last visit comes just before the next asset's first.
    last_visits = np.flatnonzero(np.roll(is_first, -1))
    first_departed = np.inf if present is None else present
    has_left = inspections.asset[rows[last_visits]] >= first_departed
    departed_rows = rows[last_visits[has_left]]
    latest_visits = last_visits[~has_left]
    latest_rows = rows[latest_visits]
    doubtful_rows = inspections.doubtful_rows(latest_rows, present)
    latest = _latest_columns(scale, histories, latest_visits, cells_of(latest_rows))
    return replace(
        _records(scale, pairs, whole, fates, line_of, index_noise),
        is_snapshot=is_snapshot,
        departed=tuple(cells_of(departed_rows)["asset"]),
        doubtful={kind: tuple(cells_of(found)["asset"]) for kind, found in doubtful_rows.items()},
        repaired_at=tuple(inspections.latest_works(doubtful_rows["repaired"]).tolist()),
        _latest=presentation.latest_table(latest),
    )


def with_only(records: Records, is_kept: Bools) -> Records:
    """Return the records with some inspections, paired afresh. Their account stays as it was."""
    histories = records.histories.only(is_kept)
    pairs = Pairs.within(histories)
    used = pairs.only(_is_used(judge(pairs)))
    return replace(
        records,
        before=used.before,
        after=used.after,
        interval=used.interval,
        covariates=used.covariates,
        histories=histories,
    )


def _latest_columns(
    scale: Scale, histories: Histories, visits: Ints, cells: Mapping[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """Return the columns of ``Records.latest``, for some visits and the cells of their rows."""
    grades = histories.grade[visits]
    if "grade" in cells and not np.array_equal(cells["grade"], grades):
        raise ModelError(
            say(
                "a kept column named grade would replace each asset's grade, counted from the "
                "best: give it a new name in keep"
            )
        )
    return {
        term("asset"): cells["asset"],
        term("time"): histories.time[visits],
        term("grade"): grades,
        term("label"): np.array(scale.labels)[grades - 1],
        term("rating"): cells["rating"],
        **cells,  # adds the kept columns
    }


def _records(
    scale: Scale,
    pairs: Pairs,
    histories: Histories,
    fates: Ints,
    line_of: Callable[[int], str],
    index_noise: Iterable[str] = (),
) -> Records:
    verdicts = judge(pairs)
    used = pairs.only(_is_used(verdicts))
    rises = (pairs.before - pairs.after)[verdicts == Fate.IMPROVED]
    worse = int((verdicts == Fate.WORSE).sum())
    noise = (*presentation.improvement_cautions(rises, worse), *index_noise)
    return Records(
        labels=scale.labels,
        before=frozen(used.before),
        after=frozen(used.after),
        interval=frozen(used.interval),
        covariates={name: frozen(values) for name, values in used.covariates.items()},
        histories=histories,
        bounds=scale.bounds,
        account=presentation.account_table(fates, line_of),
        cautions=noise,
        noise_cautions=noise,
        _latest=None,
    )


def _code_cautions(
    scale: Scale, condition: Floats, covariates: Mapping[str, Floats], categories: Container[str]
) -> list[str]:
    """Warn of numbers in the index, or in a covariate, that may stand for "not measured"."""
    cautions = presentation.index_code_cautions(scale, condition)
    for name, values in covariates.items():
        if name not in categories:
            cautions += presentation.covariate_code_cautions(name, values)
    return cautions


def _is_used(verdicts: Ints) -> Bools:
    """Mark the pairs that a plain fit takes."""
    return (verdicts == Fate.UNCHANGED) | (verdicts == Fate.WORSE)


def _one_each(name: str, values: ArrayLike, count: int) -> NDArray[Any]:
    cells = np.asarray(values)
    if cells.shape != (count,):
        raise ModelError(
            say(
                "{name} needs one value for each inspection ({count}), not {given}",
                name=name,
                count=count,
                given=cells.size,
            )
        )
    return cells


def _row_number(row: int) -> str:
    return str(row + 1)

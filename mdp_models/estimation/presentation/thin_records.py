"""Warns of records that cannot bear a life, however many rows they have."""

import numpy as np

from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say
from mdp_models.core.units import duration
from mdp_models.core.wording import to_digits
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.pairing import changes
from mdp_models.estimation.records import Records

# A rule of thumb. Two yearly files of a state's bridges span under a fiftieth of the life that they
# give, and sixteen years of another state's span a fifth.
_LEAST_SHARE_OF_LIFE = 0.1
_MOST_ASSETS = 0.9  # the longest tenth of histories do not set the span, as some dates are slips


def doubts(fit: HazardEstimate, records: Records) -> list[str]:
    """Warn of a snapshot, or of histories that are short beside the life that they give."""
    if records.is_snapshot:
        gist = say(
            "Each asset was seen only once, so decline is likely to be faster than forecast."
        )
        return [Doubt(_snapshot(), gist)]
    if not records.names_assets:
        return []  # bare pairs may come from any number of years
    span = _years_followed(records)
    life = float(fit.expected_life.sum()) * fit.period
    if 0 < span < _LEAST_SHARE_OF_LIFE * life:
        gist = say("The records span too few years to be sure how fast assets decline.")
        return [Doubt(_short_span(span, life), gist)]
    return []


def _years_followed(records: Records) -> float:
    """Return the time from first to last inspection, for the assets that are followed longest."""
    times = records.histories.time
    is_first = changes(records.histories.asset)
    spans = times[np.roll(is_first, -1)] - times[is_first]
    return float(np.quantile(spans[spans > 0], _MOST_ASSETS)) if spans.any() else 0.0


def _snapshot() -> str:
    return say(
        "these records are a snapshot: each asset was seen once, and is taken to have declined "
        "untouched since it was new. Repairs and replacement hide decline, so the life is likely "
        "to be too long, even several times over, and its interval does not allow for that. Fit "
        "repeated inspections of the same assets before planning on it"
    )


def _short_span(span: float, life: float) -> str:
    return say(
        "the records span only about {span} of an asset's history, which is too short to bear a "
        "life of {life}. Rates differ from one stretch of years to another, and the interval "
        "does not show how far off these few may be. Add earlier inspections",
        span=duration(to_digits(span, 2), "year"),
        life=duration(to_digits(life, 3), "year"),
    )

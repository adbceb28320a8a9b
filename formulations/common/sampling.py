"""Confidence intervals from independent samples."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import stdtrit

from mdp_models.core.arrays import Floats
from mdp_models.core.notes import Note, worded
from mdp_models.core.result import Certificate


def confidence_interval(samples: Floats) -> tuple[float, float]:
    """Return Student's 95% interval for the mean of independent samples."""
    count, mean = len(samples), float(np.mean(samples))
    half = float(stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / np.sqrt(count))
    return mean - half, mean + half


def sampling_certificate(samples: Mapping[str, Floats], notes: Iterable[Note] = ()) -> Certificate:
    """Certify the means of named samples, one of which is "objective"."""
    intervals = {name: confidence_interval(values) for name, values in samples.items()}
    low, high = intervals["objective"]
    return Certificate(
        "sampling", error_estimate=(high - low) / 2, intervals=intervals, notes=worded(*notes)
    )

"""How a pavement's index falls: with traffic, with age, and in jumps."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

# Every other parameter is at least 0. The bounds on ln u are far past any pavement's, and keep the
# moments of a jump, such as exp(2 * mean + 2 * sd^2), well within a float.
_BOUNDS = {
    "traffic": {"above": 0},
    "jump_log_mean": {"at_least": -50, "at_most": 50},
    "jump_log_sd": {"at_least": 0, "at_most": 5},
}


@dataclass(frozen=True)
class JumpDeterioration:
    """The index falls by wear * vehicles + ageing * time, and by lognormal jumps.

    Attributes:
        traffic: Mean vehicles a period (the paper's beta).
        traffic_sd: Their standard deviation over one period (sigma).
        wear: The fall for each vehicle (rho).
        ageing: The fall a period without traffic (delta).
        jump_rate: Jumps a period (lambda).
        jump_scale: A jump is this (eta) times a lognormal number u.
        jump_log_mean: The mean of ln u.
        jump_log_sd: The standard deviation of ln u.
    """

    traffic: float
    traffic_sd: float = 0.0
    wear: float = 0.0
    ageing: float = 0.0
    jump_rate: float = 0.0
    jump_scale: float = 1.0
    jump_log_mean: float = 0.0
    jump_log_sd: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            bounds = _BOUNDS.get(field.name, {"at_least": 0})
            value = checks.number(field.name, getattr(self, field.name), **bounds)
            object.__setattr__(self, field.name, value)
        if self.mean_rate == 0:
            raise ModelError(
                say(
                    "this pavement never deteriorates, so it never needs repair: "
                    "give it wear, ageing or jumps"
                )
            )

    @property
    def drift(self) -> float:
        """The mean fall a period between jumps."""
        return self.wear * self.traffic + self.ageing

    @property
    def noise(self) -> float:
        """The standard deviation of the fall over one period, from traffic alone."""
        return self.wear * self.traffic_sd

    @property
    def median_jump(self) -> float:
        """The median size of a jump."""
        return self.jump_scale * math.exp(self.jump_log_mean)

    @property
    def mean_rate(self) -> float:
        """The mean fall a period, jumps included."""
        return self.drift + self.jump_rate * self.median_jump * math.exp(self.jump_log_sd**2 / 2)

    def jump_sizes(self, normals: Floats) -> Floats:
        """Return the jumps that standard normal numbers stand for."""
        return self.median_jump * np.exp(self.jump_log_sd * normals)

    def expected_path(self) -> JumpDeterioration:
        """Return the law that falls at this one's mean rate, without any randomness."""
        return JumpDeterioration(self.traffic, ageing=self.mean_rate)

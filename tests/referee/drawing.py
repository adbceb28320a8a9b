"""What the random cases share: their form, and how hard numbers and limits are drawn."""

from collections.abc import Callable
from dataclasses import dataclass

import infra_mdp as im

METHODS = ("lp", "policy_iteration", "value_iteration")


@dataclass(frozen=True, eq=False)
class Case:
    """One problem, stated for the package and again for the referee.

    Attributes:
        source: Python that builds ``model``.
        processes: The exact process of each option, such as each survey interval.
        read_policy: Turns a Result's policy into (its process, a chance for each pair).
        threshold_rules: Yields each threshold rule of a process, as a policy.
        valued_states: The state of each entry of ``Result.values``, where those are totals.
    """

    source: str
    processes: list
    sign: int
    limits: list
    policy: str
    read_policy: Callable
    threshold_rules: Callable | None = None
    valued_states: tuple = ()
    minimize: str | None = None

    def model(self):
        names = {"im": im, "inf": float("inf")}
        exec(self.source, names)
        return names["model"]

    def script(self, method):
        """Return a program that repeats the solve."""
        limits = ", ".join(
            f"im.Limit({x.measure!r}, at_most={x.at_most!r}, at_least={x.at_least!r})"
            for x in self.limits
        )
        return (
            f"from math import inf\n\nimport infra_mdp as im\n\n{self.source}\n"
            f"limits = [{limits}]\n"
            f"print(im.solve(model, limits, method={method!r}, policy={self.policy!r}, "
            f"minimize={self.minimize!r}))"
        )


def call(function, **keywords):
    """Return the source of a call that builds ``model``."""
    lines = "".join(f"    {name}={value},\n" for name, value in keywords.items())
    return f"model = {function}(\n{lines})"


def power_of_ten(rng, least, most):
    return float(f"{10 ** rng.uniform(least, most):.3g}")


def draw_costs(rng, count, signed=True):
    """Draw costs between 1e-6 and 1e12, in one of the styles that have misled solvers."""
    style = rng.choice(["plain", "scaled", "wide", "prohibitive", "tied", "signed"])
    if style == "wide":
        return [power_of_ten(rng, -6, 12) * (rng.random() > 0.1) for _ in range(count)]
    if style == "tied":
        return [float(rng.randrange(4)) for _ in range(count)]
    scale = 10.0 ** rng.randint(-6, 10) if style == "scaled" else 1.0
    least = -100 if style == "signed" and signed else 1
    costs = [round(rng.uniform(least, 100), 2) * scale * (rng.random() > 0.1) for _ in range(count)]
    if style == "prohibitive":
        for position in rng.sample(range(count), rng.randint(1, max(1, count // 3))):
            costs[position] = rng.choice([1e6, 1e9, 1e12])
    return costs


def draw_limits(rng, processes, measures):
    """Draw a limit on each measure, from among the levels that policies reach or just miss."""
    options = [(p, x) for p in processes for x in p.deterministic_occupations]
    first, second = rng.choice(options), rng.choice(options)
    share, limits = rng.random(), []
    for measure in measures:
        one, other = (float(p.figure(measure, x)) for p, x in (first, second))
        sign = 1 if rng.random() < 0.85 else -1
        level, style = share * one + (1 - share) * other, rng.random()
        if style < 0.25:
            edge = min(sign * float(p.figure(measure, x)) for p, x in options)
            margin = power_of_ten(rng, -5, -0.5) * (1 if style < 0.17 else -1)
            level = sign * (edge + margin * abs(edge))
        elif style < 0.45 and one * other > 0:
            level = one * (other / one) ** share
        level = float(f"{level:.7g}")
        limits.append(im.Limit(measure, **{"at_most" if sign > 0 else "at_least": level}))
    return limits

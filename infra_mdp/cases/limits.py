"""Reads the ``[limits]`` table of a case file."""

import inspect
from collections.abc import Mapping
from typing import Any

from infra_mdp.cases.budgets import read_level
from infra_mdp.cases.section import Section
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, MeanCostLimit, OverrunLimit, RiskLimit, VarianceLimit
from mdp_models.core.treatment import warn_of

_USUAL_LIMITS = {"risk": RiskLimit, "mean": MeanCostLimit, "variance": VarianceLimit}


def read_limits(section: Section, *, takes_confidence: bool) -> tuple[Limit, ...]:
    """Read every limit. ``confidence`` holds for each one that has none of its own.

    A general MDP has no fit, and there ``confidence`` may be a measure of the user's.
    """
    confidence = None
    if takes_confidence and "confidence" in section:
        confidence = section["confidence"].value
        section = section.without("confidence")
        if not section.table:
            raise ModelError(
                say("confidence needs a limit to keep, such as risk = 0.01 in [limits]")
            )
    limits = []
    for name, value in section.table.items():
        entries = section[name].entries() if isinstance(value, list) else [section[name]]
        if len(entries) > 1 and not any(isinstance(each.value, Mapping) for each in entries):
            example = f"{name} = {{ at_most = [...] }}"  # not translated
            caution = say(
                "the list for {measure} is read as {count} limits, which all hold in every year: "
                "for a level in each year, write {example}",
                measure=name,
                count=len(entries),
                example=example,
            )
            warn_of([caution])
            section.cautions.append(caution)
        limits += [read_limit(name, entry, confidence) for entry in entries]
    return tuple(limits)


def read_limit(measure: str, section: Section, confidence: Any = None) -> Limit:
    """Read one limit: an upper level, or a table."""

    # The parameters of each of these are the keys that such a table may have.
    def overrun(budget: Any, probability: Any, confidence: Any = confidence) -> Limit:
        return OverrunLimit(budget, probability, confidence)

    def risk(
        at_most: Any,
        from_rating: Any = None,
        weight: Any = None,
        component: Any = None,
        confidence: Any = confidence,
        name: Any = "",
        years: Any = None,
        where: Any = None,
        as_rated: Any = False,
    ) -> Limit:
        return RiskLimit(
            at_most,
            confidence,
            from_rating=from_rating,
            weight=weight,
            component=component,
            name=name,
            years=years,
            where=where,
            as_rated=as_rated,
        )

    def between(
        at_most: Any = None,
        at_least: Any = None,
        confidence: Any = confidence,
        name: Any = "",
        years: Any = None,
        where: Any = None,
        as_rated: Any = False,
    ) -> Limit:
        return Limit(
            measure,
            at_most,
            at_least,
            name,
            confidence,
            years=years,
            where=where,
            as_rated=as_rated,
        )

    if measure == "overrun":
        return section.build(overrun)
    if not isinstance(section.value, Mapping):
        usual = _USUAL_LIMITS.get(measure)
        return usual(section.value, confidence) if usual else between(section.value)
    has_other_keys = section.table.keys() - inspect.signature(between).parameters.keys()
    limit = risk if measure == "risk" and has_other_keys else between
    return section.build(limit, at_most=read_level, at_least=read_level)

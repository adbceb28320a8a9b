"""Otazawa and Kobayashi print no figure or table, so their model is shown on our example."""

from dataclasses import replace

from formulations.api import solve
from infra_mdp.cases.case import read_case
from infra_mdp.cases.examples import example_paths
from mdp_models.core.charts import Chart
from mdp_models.core.table import Table

CITATION = (
    "Otazawa and Kobayashi, Asset management model for infrastructure systems: approximate approach"
)


def figures_and_tables() -> dict[str, Table | Chart]:
    """Return the policy of eq. 16, the values of eq. 19, and the approximation's error."""
    result = read_case(example_paths()["aggregated"]).solve()
    return {
        "keep-or-convert": replace(result.chart(), title="Keep or convert, eq. 16 (our inputs)"),
        "critical-grades": replace(
            result.table("critical_grades"), title="Value by critical grade, eq. 19 (our inputs)"
        ),
        "approximation-error": Table.from_rows(
            map(_error, (1, 2, 4, 8, 12, 16)), "The approximation's error by size (our inputs)"
        ),
    }


def _error(subsystems: int) -> dict[str, float]:
    """Scale the example's benefits and conversion value with its size, so the choice stays open."""
    size = subsystems / 8
    changes = {
        "subsystems": subsystems,
        "benefits": [size * benefit for benefit in (2, 9, 14)],
        "conversion_value": size * 220,
        "exact": True,
    }
    exact = solve(
        read_case(example_paths()["aggregated"], changes).model, method="policy_iteration"
    )
    return {
        "subsystems": subsystems,
        "exact value": exact.objective,
        "error (%)": 100 * exact.metrics["approximation_error"] / exact.objective,
        "value lost (%)": 100 * exact.metrics["value_lost"] / exact.objective,
    }

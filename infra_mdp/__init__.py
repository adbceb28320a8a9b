"""When to inspect and repair roads and bridges, what it will cost, and the proof."""

import pkgutil
from typing import Any

from infra_mdp.plots import paint
from mdp_models.charts import set_painter

set_painter(paint)

_HOMES = {
    "infra_mdp.saving": "save_result load_result",
    "infra_mdp.versions": "__version__",
    "infra_mdp.sweeps": "sweep",
    "infra_mdp.report": "write_report",
    "infra_mdp.worklist": "work_list",
    "formulations.api": "solve evaluate simulate frontier formulate",
    "formulations.comparison": "compare",
    "infra_mdp.cases.case": "Case read_case",
    "mdp_models.constraints": "Limit RiskLimit MeanCostLimit VarianceLimit OverrunLimit",
    "mdp_models.deterioration": "MarkovDeterioration",
    "mdp_models.errors": "InfraMDPError ModelError SolverError InfeasibleError ModelWarning",
    "mdp_models.result": "Result Certificate",
    "mdp_models.studies": "Frontier Comparison",
    "mdp_models.mdp.model": "MDP",
    "mdp_models.mdp.policy": "Policy",
    "mdp_models.inspection.model": "InspectionModel",
    "mdp_models.inspection.policy": "InspectionPolicy",
    "mdp_models.treatment": "Treatment",
    "mdp_models.leveling": "LevelingModel ThetaRule",
    "mdp_models.aggregated": "AggregatedModel AggregatedPolicy",
    "mdp_models.impulse": "ImpulseModel LognormalDeterioration GammaDeterioration ImpulsePolicy RepairMethod DeteriorationLaw",
    "mdp_models.cost_functions": "PowerCost SplineCost",
    "mdp_models.pavement": "PavementModel JumpDeterioration PavementPolicy mci",
    "mdp_models.portfolio": "PortfolioModel AssetClass",
    "mdp_models.estimation": "Records fit_deterioration",
    "infra_mdp.records": "read_records",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return pkgutil.resolve_name(f"{home}:{name}")
    raise AttributeError(name)

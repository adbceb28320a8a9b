"""The public names, which users reach as ``infra_mdp.NAME``."""

from formulations.api import evaluate, formulate, frontier, simulate, solve
from formulations.comparison import compare
from formulations.uncertainty import with_uncertainty
from infra_mdp.cases.case import Case, read_case
from infra_mdp.language import speaking
from infra_mdp.reading.records import fit_continuous, read_costs, read_matrix, read_records
from infra_mdp.saving import load_result, save_result
from infra_mdp.sweeps import sweep
from infra_mdp.worklist import scenarios, work_list
from infra_mdp.writing.geojson import write_geojson
from infra_mdp.writing.report import write_report
from infra_mdp.writing.workbook import write_workbook
from mdp_models.aggregated import AggregatedModel, AggregatedPolicy
from mdp_models.core.cost_functions import PowerCost, SplineCost
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import (
    InfeasibleError,
    InfraMDPError,
    ModelError,
    ModelWarning,
    SolverError,
)
from mdp_models.core.limits import Limit, MeanCostLimit, OverrunLimit, RiskLimit, VarianceLimit
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Comparison, Frontier
from mdp_models.core.treatment import Treatment
from mdp_models.estimation import (
    ContinuousFit,
    DeteriorationFit,
    Records,
    backtest,
    check_predictions,
    compare_fits,
    cut_into_grades,
    fit_deterioration,
    forecast,
)
from mdp_models.impulse import (
    DeteriorationLaw,
    GammaDeterioration,
    ImpulseModel,
    ImpulsePolicy,
    LognormalDeterioration,
    RepairMethod,
)
from mdp_models.inspection.model import InspectionModel
from mdp_models.inspection.policy import HistoryPolicy, InspectionPolicy
from mdp_models.leveling import BudgetRule, LevelingModel, ThetaRule
from mdp_models.mdp.model import MDP
from mdp_models.pavement import JumpDeterioration, PavementModel, mci
from mdp_models.portfolio import AssetClass, Component, PortfolioModel, Project

__all__ = [
    "MDP",
    "AggregatedModel",
    "AggregatedPolicy",
    "AssetClass",
    "BudgetRule",
    "Case",
    "Certificate",
    "Comparison",
    "Component",
    "ContinuousFit",
    "DeteriorationFit",
    "DeteriorationLaw",
    "Frontier",
    "GammaDeterioration",
    "HistoryPolicy",
    "ImpulseModel",
    "ImpulsePolicy",
    "InfeasibleError",
    "InfraMDPError",
    "InspectionModel",
    "InspectionPolicy",
    "JumpDeterioration",
    "LevelingModel",
    "Limit",
    "LognormalDeterioration",
    "MarkovDeterioration",
    "MeanCostLimit",
    "ModelError",
    "ModelWarning",
    "OverrunLimit",
    "PavementModel",
    "PortfolioModel",
    "PowerCost",
    "Project",
    "Records",
    "RepairMethod",
    "Result",
    "RiskLimit",
    "SolverError",
    "SplineCost",
    "ThetaRule",
    "Treatment",
    "VarianceLimit",
    "backtest",
    "check_predictions",
    "compare",
    "compare_fits",
    "cut_into_grades",
    "evaluate",
    "fit_continuous",
    "fit_deterioration",
    "forecast",
    "formulate",
    "frontier",
    "load_result",
    "mci",
    "read_case",
    "read_costs",
    "read_matrix",
    "read_records",
    "save_result",
    "scenarios",
    "simulate",
    "solve",
    "speaking",
    "sweep",
    "with_uncertainty",
    "work_list",
    "write_geojson",
    "write_report",
    "write_workbook",
]

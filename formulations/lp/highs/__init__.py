"""The only package that talks to HiGHS.

Callers scale their rows and objective to about 1 (see ``scaling``), and recheck every answer.

We load Pyomo's rows ourselves. Pyomo's own interface drops small coefficients before they can be
allowed, loses refused rows in silence, swallows Ctrl-C, and takes longer than a small solve.

:class:`Program` is the way in. It has ``loading`` copy the model into HiGHS, and then ``running``
run HiGHS under a deadline.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import highspy
import numpy as np
from pyomo.core import Constraint, Objective, Var

from formulations.common.certifier.proof import PrecisionError
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.highs.loading import LoadedModel
from formulations.lp.highs.running import run_watched, set_options
from formulations.lp.scaling import SMALLEST_COEFFICIENT
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say

Algorithm: TypeAlias = Literal[
    "simplex", "primal_simplex", "plain_primal_simplex", "interior_point", "branch_and_bound"
]

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_NO_LIMIT = highspy.kHighsIInf
# HiGHS's codes for its simplex_strategy.
_DUAL = 1
_PRIMAL = 4
# HiGHS's own relative gap is 1e-4, which is far too loose for a proof to 1e-7.
_USUAL_GAP = 1e-9
# Presolve's search for dependent equations can take many times longer than the solve itself.
_DEPENDENT_EQUATIONS = 1 << 10
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve_rule_off": _DEPENDENT_EQUATIONS,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    # The defaults, 1e-7 and 1e-6, are too loose for a risk limit of 1e-6. HiGHS goes down to 1e-10.
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "mip_abs_gap": 0.0,
}
# On a dense matrix with many tiny entries, HiGHS's own scaling and its taste for sparse pivots
# spoil the factors: it then wanders for hundreds of steps from a basis that was optimal.
_DENSE_OPTIONS = {"simplex_scale_strategy": 0, "factor_pivot_threshold": 0.5}
_ALGORITHMS: dict[Algorithm, dict[str, Any]] = {
    "simplex": {"solver": "simplex", "simplex_strategy": _DUAL},
    "primal_simplex": {"solver": "simplex", "simplex_strategy": _PRIMAL},
    "plain_primal_simplex": {"solver": "simplex", "simplex_strategy": _PRIMAL, "presolve": "off"},
    "interior_point": {"solver": "ipm", "simplex_strategy": _DUAL},
    "branch_and_bound": {"solver": "choose", "simplex_strategy": _DUAL},
}
_NO_LIMITS = {
    "simplex_iteration_limit": _NO_LIMIT,
    "ipm_iteration_limit": _NO_LIMIT,
    "mip_max_nodes": _NO_LIMIT,
    "mip_rel_gap": _USUAL_GAP,
}


class NoVerdictError(PrecisionError):
    """Every algorithm stopped with neither a solution nor a proof that there is none."""


class Program:
    """A Pyomo model loaded into HiGHS once, to be solved again as it changes.

    Args:
        lp: The Pyomo model.
        effort: Takes the steps, and the seconds in ``load`` (Pyomo to HiGHS) and in ``highs``.
        only_parameters_change: Skip the search for new rows, variables and bounds on a re-solve.
        is_dense: The rows are dense, with entries of every size up to about 1.
    """

    def __init__(
        self,
        lp: Any,
        effort: Effort,
        *,
        only_parameters_change: bool = False,
        is_dense: bool = False,
    ) -> None:
        self.lp = lp
        self.effort = effort
        self._options = _OPTIONS | _DENSE_OPTIONS if is_dense else _OPTIONS
        self._only_parameters_change = only_parameters_change
        self._loaded: LoadedModel | None = None

    def solve(
        self,
        deadline: Deadline,
        algorithms: Sequence[Algorithm] = ("simplex", "interior_point"),
        *,
        most_steps: int = _NO_LIMIT,
    ) -> bool:
        """Solve, falling back along ``algorithms``. Return False if the program is infeasible.

        Presolve has called feasible programs infeasible, so that verdict counts only without it.
        An algorithm that takes more than ``most_steps`` gives way to the next.
        """
        self._load(deadline)
        limits = {"simplex_iteration_limit": most_steps, "ipm_iteration_limit": most_steps}
        for algorithm in algorithms:
            options = {"presolve": "on", **_ALGORITHMS[algorithm], **limits}
            status = self._run(options, deadline)
            if status not in (_Status.kOptimal, _Status.kIterationLimit):
                status = self._run({**options, "presolve": "off"}, deadline)
            if status == _Status.kOptimal:
                return True
            if status in _INFEASIBLE:
                return False
        raise NoVerdictError(
            say(
                "HiGHS stopped with the status {status!r}: try another method",
                status=self._highs.modelStatusToString(status),
            )
        )

    def start_from(
        self, variables: Iterable[Any], slack_rows: Iterable[Any], deadline: Deadline
    ) -> None:
        """Begin the simplex method with these variables, and these rows' slacks, in the basis."""
        self._load(deadline).set_basis(variables, slack_rows)

    def search(
        self,
        deadline: Deadline,
        *,
        gap: float = _USUAL_GAP,
        most_nodes: int = _NO_LIMIT,
        start: Iterable[tuple[Any, float]] = (),
    ) -> bool:
        """Branch and bound to a relative gap or a count of nodes. Say if a solution was found.

        ``start`` pairs some variables with their values in a solution to begin from.
        """
        loaded = self._load(deadline)
        known = {loaded.column_of[id(variable)]: level for variable, level in start}
        if known:
            columns = np.array(list(known), dtype=np.int32)
            levels = np.array(list(known.values()), dtype=float)
            loaded.highs.setSolution(len(known), columns, levels)
        options = {
            **_ALGORITHMS["branch_and_bound"],
            "mip_rel_gap": gap,
            "mip_max_nodes": most_nodes,
        }
        status = self._run({**options, "presolve": "on"}, deadline)
        if status in _INFEASIBLE:  # as in solve, that verdict counts only without presolve
            self._run({**options, "presolve": "off"}, deadline)
        solution_status = loaded.highs.getInfo().primal_solution_status
        return bool(solution_status == highspy.kSolutionStatusFeasible)

    def values(self, variables: Iterable[Any]) -> Floats:
        """Return the variables' values in the last solution."""
        levels = self._highs.getSolution().col_value
        column_of = self._model.column_of
        return np.array([levels[column_of[id(variable)]] for variable in variables], dtype=float)

    def load_values(self) -> None:
        """Write the last solution into the Pyomo model's variables."""
        levels = self._highs.getSolution().col_value
        for variable, level in zip(self._model.variables, levels, strict=True):
            variable.set_value(level, skip_validation=True)

    def duals(self, rows: Iterable[Any]) -> Floats:
        """Return d objective / d right-hand side for each row, in the last LP solution."""
        duals = self._highs.getSolution().row_dual
        position_of = self._model.position_of
        return np.array([duals[position_of[row]] for row in rows], dtype=float)

    @property
    def objective(self) -> float:
        """The objective of the last solution."""
        return float(self._highs.getObjectiveValue())

    @property
    def bound(self) -> float:
        """The bound that branch and bound claims; for an LP, its objective."""
        info = self._highs.getInfo()
        has_branched = info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound)
        return float(info.mip_dual_bound) if has_branched else self.objective

    @property
    def _model(self) -> LoadedModel:
        if self._loaded is None:
            raise SolverError(say("the program has not been solved"))
        return self._loaded

    @property
    def _highs(self) -> Any:
        return self._model.highs

    def _load(self, deadline: Deadline) -> LoadedModel:
        """Bring HiGHS's copy up to date. It is loaded afresh if a part has gone or been edited."""
        started = time.perf_counter()
        loaded = self._loaded
        self._loaded = None  # a load that is cut short is not kept
        if loaded is None or not self._only_parameters_change:
            variables = list(self.lp.component_data_objects(Var))
            rows = list(self.lp.component_data_objects(Constraint, active=True))
            if loaded is None or not loaded.is_part_of(variables, rows):
                loaded = LoadedModel(self._options)
            loaded.update_variables(variables, deadline)
            loaded.update_parameters()
            loaded.add_rows(rows, deadline)
        else:
            loaded.update_parameters()
        loaded.update_objective(next(self.lp.component_data_objects(Objective, active=True)))
        self._loaded = loaded
        self.effort.timings["load"] += time.perf_counter() - started
        return loaded

    def _run(self, options: Mapping[str, Any], deadline: Deadline) -> Any:
        """Run HiGHS once, count its time and steps, and return its status."""
        started = time.perf_counter()
        highs = self._highs
        set_options(highs, {**_NO_LIMITS, **options})  # or an earlier run's limits would stay
        run_watched(highs, deadline)
        self.effort.timings["highs"] += time.perf_counter() - started
        info = highs.getInfo()
        # HiGHS gives a count of -1 where it has none.
        steps = max(info.simplex_iteration_count, 0) + max(info.ipm_iteration_count, 0)
        self.effort.iterations += steps
        return highs.getModelStatus()

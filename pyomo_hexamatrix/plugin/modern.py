"""The solvers as the SolverFactory of ``pyomo.contrib.solver`` knows them."""

from collections.abc import Sequence
from datetime import datetime, timezone
from time import perf_counter
from typing import Any, ClassVar

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)

from ..backends.catalog import is_usable
from ..driver.options import DECLARED, parse_options
from ..reading.answers import Answer
from ..version import VERSION
from .dispatch import Reader, answer

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "locallyOptimal": TerminationCondition.convergenceCriteriaSatisfied,
    "feasible": TerminationCondition.iterationLimit,
    "maxIterations": TerminationCondition.iterationLimit,
    "maxTimeLimit": TerminationCondition.maxTimeLimit,
    "userInterrupt": TerminationCondition.interrupted,
    "infeasible": TerminationCondition.provenInfeasible,
    "error": TerminationCondition.error,
}


def _config() -> Any:
    """Pyomo's standard options and ours, which `parse_options` checks at each solve."""
    config = SolverConfig()
    for name, declared in DECLARED.items():
        if name not in config:
            config.declare(name, ConfigValue(None, description=declared.metadata["doc"]))
    # A critical point is what the local searches are for, so it is no error.
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.raise_exception_on_nonoptimal_result = False
    return config


class ModernSolver(SolverBase):
    """Options come from the constructor, `config`, `options`, then `solve`; the later wins."""

    CONFIG = _config()
    method: ClassVar[str]

    def __init__(self, **options: Any) -> None:
        standard, own = self._split(options)
        super().__init__(**standard)
        self._own = own
        self._read = Reader()

    def _split(self, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Pyomo's options apart from ours, since a ConfigDict copies the objects it is given.

        An unknown one counts as ours, so that `parse_options` refuses it with a suggestion.
        """
        standard = {}
        own = {}
        for name, value in options.items():
            if name == "name" or (name in self.CONFIG and name not in DECLARED):
                standard[name] = value
            else:
                own[name] = value
        parse_options(own)
        return standard, own

    def _configured(self) -> dict[str, Any]:
        """Those of our options that the user has set on `config`."""
        names = [entry.name() for entry in self.config.user_values()]
        return {
            name: self.config[name] for name in names if name in DECLARED and name in self.config
        }

    @property
    def options(self) -> Any:
        return self.config.solver_options

    def solve(self, model: Any, **options: Any) -> Any:
        """Solve a model of a game.

        Parameters
        ----------
        model
            A Pyomo model. It gets the answer's values, unless ``load_solutions=False``.
        **options
            Such as `backend`, `time_limit`, `tee` and `warmstart`.

        Returns
        -------
        Results
            Pyomo's results, with the `Solution` as ``game_solution``.

        Examples
        --------
        >>> from pyomo.contrib.solver.common.factory import SolverFactory
        >>> import pyomo_hexamatrix as hx
        >>> model = hx.build_model(hx.random_game([3, 3, 3], seed=0))
        >>> SolverFactory("hexa_nash").solve(model).game_solution.is_equilibrium
        True
        """
        started = perf_counter()
        timestamp = datetime.now(timezone.utc)
        standard, own = self._split(options)
        config = self.config(value=standard, preserve_implicit=True)
        checked = parse_options(
            self._own,
            self._configured(),
            self.options.value(),
            standard.get("solver_options", {}),
            own,
        )
        found = answer(self.method, self._read, model, checked, started)
        if config.raise_exception_on_nonoptimal_result and found.solution.status != "optimal":
            raise NoOptimalSolutionError
        if checked.load_solutions:
            found.load(model)
        results = _results(found, model)
        results.solver_name = self.name
        results.solver_version = VERSION
        results.solver_config = config
        results.timing_info.start_timestamp = timestamp
        results.timing_info.wall_time = perf_counter() - started
        return results

    def available(self) -> Any:
        """Whether the chosen backend is installed."""
        backend, backend_options = (
            self.options.value().get(name) or self.config[name] or self._own.get(name)
            for name in ("backend", "backend_options")
        )
        usable = is_usable(backend, backend_options)
        return Availability.FullLicense if usable else Availability.NotFound

    def version(self) -> tuple[int, ...]:
        return VERSION


class _Loader(SolutionLoader):
    """The results' ``solution_loader``."""

    def __init__(self, found: Answer, model: Any) -> None:
        self._found = found
        self._model = model

    def get_number_of_solutions(self) -> int:
        return int(bool(self._found.values))

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if not self._found.values:
            raise NoSolutionError
        values = ComponentMap(self._found.values)
        wanted = values if vars_to_load is None else vars_to_load
        return ComponentMap(
            (variable, values[variable]) for variable in wanted if not variable.fixed
        )

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        duals = dict(self._suffix("dual", NoDualsError))
        return duals if cons_to_load is None else {each: duals[each] for each in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        costs = ComponentMap(self._suffix("rc", NoReducedCostsError))
        wanted = costs if vars_to_load is None else vars_to_load
        return ComponentMap((variable, costs[variable]) for variable in wanted)

    def _suffix(self, name: str, missing: type[Exception]) -> list[tuple[Any, float]]:
        if name not in self._found.suffixes:
            raise missing
        return self._found.suffixes[name]()

    def load_import_suffixes(self) -> None:
        self._found.load_suffixes(self._model)


def _results(found: Answer, model: Any) -> Any:
    solution = found.solution
    results = Results()
    results.termination_condition = _CONDITIONS[solution.status]
    if found.values:
        is_optimal = solution.status == "optimal"
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    results.incumbent_objective = found.objective
    results.objective_bound = found.bound
    results.solution_loader = _Loader(found, model)
    results.extra_info.message = solution.message
    results.declare("game_solution", ConfigValue(None))
    results.game_solution = solution
    return results

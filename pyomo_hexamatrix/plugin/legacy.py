"""The solvers as ``pyomo.environ.SolverFactory`` and ``pyomo solve`` know them.

Pyomo's stock wrapper rejects custom keywords and `warmstart`, and never says `locallyOptimal`.
"""

import shlex
from collections.abc import Mapping
from time import perf_counter
from typing import Any, ClassVar, NamedTuple

from pyomo.common.collections import Bunch
from pyomo.common.enums import ObjectiveSense, SolverAPIVersion
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution as PyomoSolution
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.scripting.solve_config import default_config_block

from ..backends.catalog import is_usable
from ..driver.options import parse_options, read_setting
from ..game.errors import GameError
from ..reading.answers import Answer
from ..runtime.collector import collector_paused
from ..version import VERSION
from .dispatch import Reader, answer

# Pyomo passes these to every solver. They concern files, and suffixes, which the model declares.
_WITHOUT_EFFECT = (
    "file_determinism",
    "keepfiles",
    "report_timing",
    "solnfile",
    "solver_io",
    "suffixes",
    "symbolic_solver_labels",
)
# Under these keywords, options come as a mapping or as text.
_NESTED = ("options", "solver_options", "options_string")


class _Statuses(NamedTuple):
    solver: Any
    solution: Any


_AT_A_LIMIT = _Statuses(SolverStatus.aborted, SolutionStatus.stoppedByLimit)
_STATUSES = {
    "optimal": _Statuses(SolverStatus.ok, SolutionStatus.optimal),
    "locallyOptimal": _Statuses(SolverStatus.ok, SolutionStatus.locallyOptimal),
    "feasible": _Statuses(SolverStatus.ok, SolutionStatus.feasible),
    "maxIterations": _AT_A_LIMIT,
    "maxTimeLimit": _AT_A_LIMIT,
    "userInterrupt": _AT_A_LIMIT,
    "infeasible": _Statuses(SolverStatus.warning, SolutionStatus.infeasible),
    "error": _Statuses(SolverStatus.error, SolutionStatus.error),
}


class LegacySolver:
    """Options come from the constructor, then `options`, then `solve`; the later wins."""

    method: ClassVar[str]

    def __init__(self, **options: Any) -> None:
        # SolverFactory swallows errors raised here, so `solve` checks the options.
        self.name = f"hexa_{self.method}"
        self._read = Reader()
        self.options = Bunch()
        self._keep(_flattened(options))

    def _keep(self, options: dict[str, Any]) -> None:
        """Add these to `self.options`."""
        for name, value in options.items():
            if name in ("start", "players"):
                # `update` would turn their dicts into Bunches, which refuse a number as a
                # key, and hide a key that starts with an underscore.
                self.options[name] = value
            else:
                self.options.update({name: value})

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
        SolverResults
            Pyomo's results, with the `Solution` as ``game_solution``.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> import pyomo_hexamatrix as hx
        >>> model = hx.build_model(hx.random_game([3, 3, 3], seed=0))
        >>> pyo.SolverFactory("hexa_nash").solve(model).game_solution.is_equilibrium
        True
        """
        started = perf_counter()
        checked = parse_options(_flattened(self.options), _flattened(options))
        found = answer(self.method, self._read, model, checked, started)
        results = self._results(found)
        if found.values:
            with collector_paused():
                _deliver(found, model, results, checked.load_solutions)
        return results

    def _results(self, found: Answer) -> Any:
        solution = found.solution
        results = SolverResults()
        solver = results.solver.add()
        solver.name = self.name
        solver.status = _STATUSES[solution.status].solver
        solver.termination_condition = TerminationCondition(solution.status)
        solver.message = solution.message
        solver.termination_message = solution.message
        solver.wallclock_time = solution.seconds
        problem = results.problem.add()
        if found.sense == 1:
            problem.sense = ObjectiveSense.maximize
            lower, upper = found.objective, found.bound
        else:
            problem.sense = ObjectiveSense.minimize
            lower, upper = found.bound, found.objective
        if lower is not None:
            problem.lower_bound = lower
        if upper is not None:
            problem.upper_bound = upper
        # A plain assignment would make it a section of the results, which Pyomo writes to files.
        vars(results)["game_solution"] = solution
        return results

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Take options as a mapping, or as text such as ``"tau=1e-6 backend=glpk"``."""
        given = _parsed(options) if isinstance(options, str) else dict(options.items())
        self._keep({name: value for name, value in given.items() if value is not None})

    def available(self, exception_flag: bool = True) -> bool:
        """Whether the chosen backend is installed."""
        options = self.options
        return is_usable(options.get("backend"), options.get("backend_options"), exception_flag)

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return VERSION

    @classmethod
    def api_version(cls) -> Any:
        return SolverAPIVersion.V1

    def config_block(self, init: bool = False) -> Any:
        """The settings that ``pyomo solve`` offers."""
        return default_config_block(self, init)[0]

    def __enter__(self) -> "LegacySolver":
        return self

    def __exit__(self, *error: Any) -> None:
        return None


def _deliver(found: Answer, model: Any, results: Any, load: bool) -> None:
    """Load the values, or leave them in the results for ``model.solutions.load_from``."""
    record, symbols = _record(found, model, by_name=not load)
    if not load:
        results.solution.insert(record)
        results._smap = symbols
        return
    found.load(model)
    if hasattr(model, "solutions"):
        # `pyomo solve` and `model.solutions.select` work from the solution on record.
        model.solutions.clear(clear_symbol_maps=False)
        model.solutions.add_symbol_map(symbols)
        model.solutions.add_solution(record, id(symbols))


def _record(found: Answer, model: Any, by_name: bool) -> tuple[Any, Any]:
    """Pyomo's record of a solution, and the map from its symbols to the model's components.

    Names are slow to make, so the variables are numbered unless the user will see the record.
    """
    record = PyomoSolution()
    record.status = _STATUSES[found.solution.status].solution
    record.message = found.solution.message
    symbols = SymbolMap()
    for number, (variable, value) in enumerate(found.values):
        if not variable.fixed:
            symbol = variable.name if by_name else f"x{number}"
            symbols.addSymbol(variable, symbol)
            record.variable[symbol] = {"Value": value}
    for name, _ in active_import_suffix_generator(model):
        if name not in found.suffixes:
            continue
        for component, amount in found.suffixes[name]():
            if id(component) not in symbols.byObject:
                symbols.addSymbol(component, component.name)
            symbol = symbols.byObject[id(component)]
            entries = record.variable if component.is_variable_type() else record.constraint
            entries.setdefault(symbol, {})[name.capitalize()] = amount
    return record, symbols


def _flattened(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with those nested under ``options=`` brought up."""
    flat: dict[str, Any] = {}
    for name in _NESTED:
        nested = keywords.get(name) or {}
        flat |= _parsed(nested) if isinstance(nested, str) else nested
    passed_over = _NESTED + _WITHOUT_EFFECT
    return flat | {name: value for name, value in keywords.items() if name not in passed_over}


def _parsed(text: str) -> dict[str, Any]:
    try:
        settings = shlex.split(text)
    except ValueError as error:
        raise GameError(f"Cannot read the options {text!r:.80}: {error}.") from None
    return dict(map(read_setting, settings))

"""One call to a Pyomo solver, of any of Pyomo's three generations of interface.

- *Legacy* solvers have a table of `options`. They are what ``pyomo.environ.SolverFactory`` makes,
  which wraps the newer ones to look alike.
- *APPSI* solvers, from ``pyomo.contrib.appsi``, take all settings through their `config`.
- *Modern* solvers, from ``pyomo.contrib.solver``, have a `CONFIG`, and take settings as keywords.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import ceil, inf, isfinite
from numbers import Real
from typing import Any, NamedTuple

from .base import objective_of
from .library import as_number_if_text

# The conditions under which a legacy solver's point is worth loading.
_WITH_POINT = ("optimal", "globallyOptimal", "locallyOptimal", "feasible", "maxTimeLimit")
# Each solver's own options for a limit in seconds, in lower case and without underscores.
_TIME_OPTIONS = {
    "cbc": ("sec", "seconds"),
    "cplex": ("timelimit",),
    "glpk": ("tmlim",),
    "gurobi": ("timelimit",),
    "highs": ("timelimit",),
    "scip": ("limits/time",),
    "xpress": ("timelimit",),
}
# These solvers' legacy interfaces take the keyword `timelimit` and then ignore it. So each gets its
# native option.
_IGNORE_THE_KEYWORD = ("cplex", "gurobi", "xpress")
# Some interfaces take a limit of 0 for none.
_LEAST_SECONDS = 1e-3
# The entries of a solver's `config` that a call may change.
_CHANGED_SETTINGS = ("load_solution", "load_solutions", "time_limit", "warmstart", "tee")


class Reply(NamedTuple):
    """What a solver said.

    `condition` is the name of Pyomo's termination condition, and `words` adds the solver's own
    message. If it `has_point`, that is loaded into the model's variables.
    """

    condition: str
    words: str
    has_point: bool
    bound: float | None


def call_solver(
    solver: Any,
    name: str,
    model: Any,
    options: Mapping[str, Any],
    seconds: float,
    warm_start: bool,
) -> Reply:
    """Solve with these native options, which hold for this call only.

    `seconds` replaces any native limit on time. With `warm_start`, a legacy solver that is able
    to starts from the variables' values.
    """
    if isfinite(seconds):
        limit = _as_limit(solver, seconds)
        options = {**options, **dict.fromkeys(_time_options(solver, name, options), limit)}
    if hasattr(solver, "options"):
        return _call_legacy(solver, name, model, options, seconds, warm_start)
    time_limit = seconds if isfinite(seconds) else solver.config.time_limit
    if hasattr(solver, "CONFIG"):
        return _call_modern(solver, model, options, time_limit)
    return _call_appsi(solver, model, options, time_limit)


def family_of(name: str) -> str:
    """The solver behind an interface: "gurobi" for "appsi_gurobi" and "gurobi_direct_v2"."""
    return name.lower().removeprefix("appsi_").strip("_").split("_")[0]


def native_time_limit(solver: Any, name: str, options: Mapping[str, Any]) -> float:
    """The shortest limit in seconds that the solver object or these native options set."""
    limits = list(_time_options(solver, name, options).values())
    limits.append(getattr(getattr(solver, "config", None), "time_limit", None))
    numbers = map(as_number_if_text, limits)
    return min((float(each) for each in numbers if isinstance(each, Real)), default=inf)


def _time_options(solver: Any, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The native limits on time that are set, in the user's spelling."""
    known = _TIME_OPTIONS.get(family_of(name), ())
    return {
        option: setting
        for table in (*_option_tables(solver), options)
        for option, setting in table.items()
        if option.lower().replace("_", "") in known
    }


def _as_limit(solver: Any, seconds: float) -> float:
    seconds = max(seconds, _LEAST_SECONDS)
    return ceil(seconds) if hasattr(solver, "executable") else seconds  # These take whole seconds.


def _call_modern(
    solver: Any, model: Any, options: Mapping[str, Any], time_limit: float | None
) -> Reply:
    results = solver.solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=time_limit,
        solver_options={**solver.config.solver_options.value(), **options},
    )
    return _loaded_reply(results, results.incumbent_objective, results.objective_bound)


def _call_appsi(
    solver: Any, model: Any, options: Mapping[str, Any], time_limit: float | None
) -> Reply:
    with _settings_restored(solver):
        solver.config.load_solution = False
        solver.config.time_limit = time_limit
        for table in _option_tables(solver):
            table.update(options)
        results = solver.solve(model)
    return _loaded_reply(results, results.best_feasible_objective, results.best_objective_bound)


def _loaded_reply(results: Any, objective: float | None, bound: float | None) -> Reply:
    """Load the point of an APPSI or modern solver's results. It has one if it has an objective."""
    has_point = objective is not None
    if has_point:
        results.solution_loader.load_vars()
    condition = results.termination_condition.name
    return Reply(condition, condition, has_point, bound)


def _call_legacy(
    solver: Any,
    name: str,
    model: Any,
    options: Mapping[str, Any],
    seconds: float,
    warm_start: bool,
) -> Reply:
    keywords: dict[str, Any] = {"load_solutions": False}
    options = dict(options)
    if isfinite(seconds):
        table = options if family_of(name) in _IGNORE_THE_KEYWORD else keywords
        table["timelimit"] = _as_limit(solver, seconds)
    if warm_start and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        keywords["warmstart"] = True

    with _settings_restored(solver):
        for option, setting in options.items():
            solver.options[option] = setting
        results = solver.solve(model, **keywords)

    condition = str(results.solver.termination_condition)
    has_point = len(results.solution) > 0 and condition in _WITH_POINT
    if has_point:
        results.solver.status = "ok"  # Or Pyomo logs a warning as it loads.
        model.solutions.load_from(results, default_variable_value=0.0)
    message = results.solver.termination_message
    if name.startswith("cplex") and condition == "error" and hasattr(solver, "_solver_model"):
        # Pyomo drops CPLEX's own words, which are all that tells Ctrl-C from a failure.
        message = solver._solver_model.solution.get_status_string()
        # It also calls it an error if a MILP reaches its time limit before it has an incumbent.
        if "time limit exceeded" in message:
            condition = "maxTimeLimit"
    words = f"{condition} ({message.strip()})" if isinstance(message, str) else condition
    return Reply(condition, words, has_point, _legacy_bound(results, model))


def _legacy_bound(results: Any, model: Any) -> float | None:
    if objective_of(model).is_minimizing():
        bound = results.problem.lower_bound
    else:
        bound = results.problem.upper_bound
    return bound if isinstance(bound, float | int) else None


def _option_tables(solver: Any) -> list[Any]:
    """Where the solver keeps its native options. APPSI has names such as `highs_options`."""
    if hasattr(solver, "options"):
        return [solver.options]
    if hasattr(solver, "CONFIG"):
        return [solver.config.solver_options]
    return [getattr(solver, name) for name in dir(type(solver)) if name.endswith("_options")]


@contextmanager
def _settings_restored(solver: Any) -> Iterator[None]:
    """Leave the settings and options of a user's solver object as they were."""
    config: Any = getattr(solver, "config", None)
    saved_settings = {}
    if hasattr(config, "declare"):  # It is one of Pyomo's ConfigDicts.
        saved_settings = {name: config[name] for name in _CHANGED_SETTINGS if name in config}
    saved_tables = [dict(table.items()) for table in _option_tables(solver)]
    try:
        yield
    finally:
        for name, setting in saved_settings.items():
            solver.config[name] = setting
        for table, saved in zip(_option_tables(solver), saved_tables, strict=True):
            for name in set(table.keys()) - set(saved):
                del table[name]
            for name, setting in saved.items():
                table[name] = setting

"""One instance of HiGHS, with what every use of it needs: options, time limits and Ctrl-C."""

import os
from collections.abc import Mapping
from functools import partial
from threading import Event
from typing import Any

import highspy
import numpy as np

from ..game.errors import BackendError
from ..runtime.arrays import Array
from ..runtime.threads import interruptibly
from .base import Ending, Vectors, refused_option
from .compiled import CompiledModel

# The methods scale their LPs. HiGHS's own scaling and presolve only slow the re-solves.
LP_OPTIONS: Mapping[str, Any] = {"presolve": "off", "simplex_scale_strategy": 0}
# An LP with fewer rows ends before a user would miss Ctrl-C, so it is spared the cost of a thread.
_SLOW_HEIGHT = 600

_STATUS = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kInfeasible: "infeasible",
    # Only a user's objective can be unbounded, and the MILP method then tells the two apart.
    _STATUS.kUnboundedOrInfeasible: "infeasible",
    _STATUS.kUnbounded: "unbounded",
    _STATUS.kTimeLimit: "maxTimeLimit",
    _STATUS.kInterrupt: "userInterrupt",
}
# Near ties can leave a warm start undecided. HiGHS then starts cold with each of these options in
# turn: as it is, with presolve, and by the primal simplex method.
_UNDECIDED = (_STATUS.kUnknown, _STATUS.kNotset, _STATUS.kSolveError)
_PRIMAL_SIMPLEX = {"simplex_strategy": 4}
_COLD_STARTS: tuple[dict[str, Any], ...] = ({}, {"presolve": "on"}, _PRIMAL_SIMPLEX)


class HighsSolver:
    """A silent `highspy.Highs`. Callers edit its model through `highs`, and solve it by `run`."""

    def __init__(self, options: Mapping[str, Any], height: int, is_milp: bool = False) -> None:
        """`height` is the number of rows that the whole model has."""
        self.highs = highspy.Highs()
        self._is_milp = is_milp
        self._may_be_slow = is_milp or height >= _SLOW_HEIGHT
        silence = {"log_to_console": False} if "log_file" in options else {"output_flag": False}
        if options.get("log_to_console"):
            silence = {}
        self._set_options({**silence, **options})
        self._users_time_limit = self._option("time_limit")
        self._threads = self._option("threads")

    def _option(self, name: str) -> Any:
        _, setting = self.highs.getOptionValue(name)
        return setting

    def _set_options(self, options: Mapping[str, Any]) -> None:
        for name, setting in options.items():
            try:
                status = self.highs.setOptionValue(name, setting)
            except TypeError:
                status = highspy.HighsStatus.kError
            if status == highspy.HighsStatus.kError:
                raise refused_option("HiGHS", name, setting)

    def load(self, model: CompiledModel) -> None:
        """Add the model's variables, as continuous ones, and its rows, as yet without bounds."""
        self.highs.addVars(model.width, model.lower, model.upper)
        infinity = np.full(model.height, np.inf)
        starts = np.searchsorted(model.rows, np.arange(model.height))
        nonzeros = len(model.entries)
        status = self.highs.addRows(
            model.height, -infinity, infinity, nonzeros, starts, model.columns, model.entries
        )
        if status == highspy.HighsStatus.kError:
            raise BackendError("HiGHS refused the model: its coefficients are too large.")

    def set_parameters(self, model: CompiledModel, parameters: Vectors) -> None:
        """Give the loaded model these values of its Params."""
        self.set_cost_and_row_bounds(*model.at(parameters))

    def set_cost_and_row_bounds(self, cost: Array, lower: Array, upper: Array) -> None:
        self.highs.changeColsCost(len(cost), first_indices(len(cost)), cost)
        self.highs.changeRowsBounds(len(lower), first_indices(len(lower)), lower, upper)

    def point(self) -> Array:
        return np.array(self.highs.getSolution().col_value)

    def row_duals(self) -> Array:
        return np.array(self.highs.getSolution().row_dual)

    def run(self, seconds: float) -> tuple[Ending, str]:
        """Solve, from the last basis if there is one. Return the ending, and HiGHS's words."""
        if not self._may_be_slow:
            return self._run_on_this_thread(seconds)
        should_stop = Event()
        callback = self.highs.cbMipInterrupt if self._is_milp else self.highs.cbSimplexInterrupt
        callback.clear()
        callback.subscribe(lambda event: event.interrupt(should_stop.is_set()))
        run = partial(self._run_on_this_thread, seconds)
        (ending, reason), is_interrupted = interruptibly(run, should_stop.set)
        return "userInterrupt" if is_interrupted else ending, reason

    def _run_on_this_thread(self, seconds: float) -> tuple[Ending, str]:
        highs = self.highs
        if self._threads and self._threads != highs.getThreadSchedulerNumThreads():
            stop_worker_threads()
        seconds = min(seconds, self._users_time_limit)
        highs.setOptionValue("time_limit", seconds_on_clock(highs, self._is_milp) + seconds)
        highs.run()
        status = highs.getModelStatus()
        for options in _COLD_STARTS:
            if status not in _UNDECIDED:
                break
            status = self._run_cold(options)
        return _ENDINGS.get(status, "error"), f"HiGHS: {highs.modelStatusToString(status)}"

    def _run_cold(self, options: Mapping[str, Any]) -> Any:
        """Solve without the last basis, with these options for this once. Return the status."""
        usual = {name: self._option(name) for name in options}
        self._set_options(options)
        self.highs.clearSolver()
        self.highs.run()
        status = self.highs.getModelStatus()
        self._set_options(usual)
        return status


def first_indices(count: int) -> Any:
    """0 to `count` - 1, in the integer type that highspy takes without a copy."""
    return np.arange(count, dtype=np.int32)


def seconds_on_clock(highs: Any, is_milp: bool) -> float:
    """What HiGHS's clock will read as the next run begins. Add it to that run's `time_limit`.

    Its clock runs on from one LP or QP to the next, but starts anew for each MILP.
    """
    return 0.0 if is_milp else float(highs.getRunTime())


def stop_worker_threads() -> None:
    """End the calling thread's pool of HiGHS workers. The next run starts a new one.

    The first run on a thread fixes the size of the pool, for all instances of HiGHS. While that
    pool lives, a run whose option `threads` asks for another size fails, with the status "Not Set".
    """
    highspy.Highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    # The workers do not survive a fork, and the child would wait for them for ever.
    os.register_at_fork(before=stop_worker_threads)

"""Solve a user's model: read it, unless it is the last one, and let its kind solve it."""

from contextlib import suppress
from time import perf_counter
from typing import Any

from ..driver.kind import Kind
from ..driver.loop import ctrl_c_as_stop, why_stopped
from ..driver.options import Options
from ..driver.run import Run, Stop
from ..game.errors import GameError
from ..markets.kind import Markets
from ..programs.kind import Programs
from ..reading.answers import Answer
from ..reading.components import UNREADABLE
from ..reading.fingerprint import Fingerprint
from ..runtime.clock import watched_by
from ..runtime.collector import collector_paused
from ..solution.result import Solution
from .kinds import KINDS, read_model

# Where a model holds its last reading. That refers to the model, so any table of ours, even a weak
# one, would keep the model alive.
_LAST_READING = "_hexa_last_reading"


class _LastReading:
    """A kind, which the solver and the model share for as long as it holds."""

    def __init__(self, model: Any, method: str, players: Any, leader: Any) -> None:
        self.players = players
        self.kind = read_model(model, method, players, leader)
        self._expander = self.kind.evidence.statement.expander
        self._fingerprint = Fingerprint(model, self._expander)
        self._is_sound = True

    def holds_for(self, model: Any, always_refresh: bool) -> bool:
        """Whether only Params have changed. Their present values are then taken up."""
        # If a Param cannot be taken up, a new reading will say which component is at fault.
        with suppress(*UNREADABLE):
            if not (self._is_sound and self._fingerprint.matches(model)):
                return False
            if always_refresh or not self._expander.formulas.is_current:
                self._is_sound = False  # A refresh that fails or is interrupted leaves it stale.
                self._is_sound = self.kind.refresh()
            return self._is_sound
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a clone of the model gets None in its place."""
        return type(None), ()


class Reader:
    """Reads models, but not again the last one if only its Params have changed."""

    def __init__(self) -> None:
        self._last: _LastReading | None = None

    def __call__(self, model: Any, method: str, players: Any = None, leader: Any = None) -> Kind:
        last = self._last
        self._last = None  # A reading that fails or is interrupted must leave no stale one.
        with collector_paused():
            if (
                last is None
                or last.kind.evidence.leader is not leader
                or not _still_holds(last, model, players)
            ):
                last = _LastReading(model, method, players, leader)
        self._last = last
        if isinstance(last.kind, Markets | Programs):
            vars(model)[_LAST_READING] = last
        return last.kind

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solver does not carry the last model with it."""
        return Reader, ()


def _still_holds(last: _LastReading, model: Any, players: Any) -> bool:
    with suppress(*UNREADABLE):
        return last.holds_for(model, always_refresh=True) and last.kind.evidence.has_players(
            players
        )
    return False


def as_last_solved(model: Any) -> Kind:
    """The model as it stands, with its last solve's players, and its reading if that holds."""
    last: _LastReading | None = getattr(model, _LAST_READING, None)
    if last is None:
        return read_model(model)
    if last.kind.method == "nash" and last.holds_for(model, always_refresh=False):
        return last.kind
    return read_model(model, players=last.players)


def answer(method: str, read: Reader, model: Any, options: Options, started: float) -> Answer:
    """The model is left as it is. The time limit counts from `started`, and covers the reading."""
    if options.warmstart and options.start is not None:
        raise GameError("Give either start= or warmstart=True, not both.")
    # Reading takes time, but no iterations and no backend.
    clock = Run(Options(time_limit=options.time_limit), limit=0, started=started)
    try:
        with ctrl_c_as_stop(), watched_by(clock.end_overtime):
            kind = read(model, method, options.players, options.leader)
    except Stop as stop:
        message = f"{why_stopped(stop)} The model was still being read, so no point was found."
        seconds = perf_counter() - started
        return Answer(Solution(status=stop.status, message=message, method=method, seconds=seconds))
    if method not in kind.methods:
        takes = ", or ".join(each.title for each in KINDS if method in each.methods)
        raise GameError(
            f"hexa_{method} takes {takes}. This model is {kind.title}. Use hexa_{kind.methods[0]}."
        )
    return kind.solve(options, started)

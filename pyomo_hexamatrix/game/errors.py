"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class GameError(ValueError):
    """Bad input. The message names the block, line, component or option at fault."""


class BackendError(GameError):
    """The chosen backend is missing or cannot take the job. The message says what to do."""


def unknown(kind: str, name: object, known: Iterable[str]) -> GameError:
    """The error for a name that is not among the known ones, with the likeliest one meant."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    advice = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(choices)}."
    return GameError(f"Unknown {kind} {name!r}. {advice}")

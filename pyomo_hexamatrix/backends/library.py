"""What the backends share that call a solver's own Python module, on a compiled model."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..game.errors import BackendError
from ..runtime.arrays import Array
from .base import Backend
from .compiled import CompiledModel


class LibraryBackend(Backend):
    """A solver that is called through its `module`."""

    module: ClassVar[str]
    compiles = True

    @property
    def route(self) -> str:
        return f"the compiled model, on {self.module}"

    def is_installed(self) -> bool:
        try:
            import_module(self.module)
        except ModuleNotFoundError:
            return False
        except (ImportError, OSError) as error:  # As a rule, a shared library is missing.
            raise BackendError(
                f"{self.module} is installed, but cannot be loaded: {error}. Install it again, or "
                "leave out backend= for the default."
            ) from None
        return True

    def compile(self, model: Any) -> CompiledModel:
        return CompiledModel(model)


class Entries(NamedTuple):
    """New numbers for some of a solver's columns or rows, which go by the solver's own `keys`."""

    keys: list[Any]
    numbers: list[float]


class HeldVector:
    """The costs or the right-hand sides that a solver holds. At first none of them is known."""

    def __init__(self, keys: Sequence[Any]) -> None:
        self._keys = keys
        self._numbers = np.full(len(keys), np.nan)

    def changed_to(self, numbers: Array) -> Entries:
        """Take these numbers as held, and return the entries that the solver must be given."""
        places = np.flatnonzero(numbers != self._numbers)
        self._numbers = numbers
        return Entries([self._keys[place] for place in places.tolist()], numbers[places].tolist())


def as_number_if_text(setting: Any) -> Any:
    """A numeric option may come as text, as it does from ``pyomo solve``."""
    if not isinstance(setting, str):
        return setting
    try:
        number = float(setting)
    except ValueError:
        return setting
    return int(number) if number.is_integer() else number

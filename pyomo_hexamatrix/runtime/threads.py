"""Running a few calls side by side."""

from collections.abc import Callable, Sequence
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")


class Call(Thread):
    """A call on a thread of its own. An executor would refuse it once the main thread has ended."""

    def __init__(self, function: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self._function = function
        self._outcome: list[Any] = []
        try:
            self.start()
        except RuntimeError:  # No thread is to be had. The result is the same without.
            self.run()

    def run(self) -> None:
        try:
            self._outcome += [self._function(), None]
        except BaseException as error:
            self._outcome += [None, error]

    def is_over(self, seconds: float) -> bool:
        """Wait for up to this long."""
        if not self._outcome:
            self.join(seconds)
        return bool(self._outcome)

    def result(self) -> Any:
        while not self.is_over(0.1):  # On Windows, only a wait that ends lets Ctrl-C through.
            pass
        result, error = self._outcome
        if error is not None:
            raise error
        return result


def side_by_side(functions: Sequence[Callable[[], Result]]) -> list[Result]:
    """The first runs here, and each other on a thread."""
    others = list(map(Call, functions[1:]))
    return [function() for function in functions[:1]] + [call.result() for call in others]

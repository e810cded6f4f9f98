"""Running calls on other threads: side by side, or so that Ctrl-C can reach them."""

from collections.abc import Callable, Sequence
from threading import Thread, current_thread, main_thread
from typing import Any, TypeVar

Result = TypeVar("Result")

# On Windows, only a wait that ends lets Ctrl-C through.
_WAIT_SECONDS = 0.1


class Call(Thread):
    """A call on a thread of its own. An executor would refuse it once the main thread has ended."""

    def __init__(self, function: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self._function = function
        # The result and the error. They are set at once, since another thread reads them.
        self._outcome: tuple[Any, BaseException | None] | None = None
        try:
            self.start()
        except RuntimeError:  # No thread is to be had. The result is the same without.
            self.run()

    def run(self) -> None:
        try:
            self._outcome = self._function(), None
        except BaseException as error:
            self._outcome = None, error

    def is_over(self, seconds: float) -> bool:
        """Wait for up to this long, and return whether the call has ended."""
        if self._outcome is None:
            self.join(seconds)
        return self._outcome is not None

    def result(self) -> Any:
        """Wait for the call to end, and return what it returned or raise what it raised."""
        while self._outcome is None:
            self.join(_WAIT_SECONDS)
        result, error = self._outcome
        if error is not None:
            raise error
        return result


def interruptibly(function: Callable[[], Result], stop: Callable[[], None]) -> tuple[Result, bool]:
    """Call a library that `stop` can end early. Return its result, and whether Ctrl-C was pressed.

    Python sees a signal only between calls, so the library runs on a thread while this one waits.
    """
    if current_thread() is not main_thread():  # No signal comes here.
        return function(), False
    call = None
    try:
        call = Call(function)
        return call.result(), False
    except BaseException as error:  # Ctrl-C, or a signal's handler that exits.
        stop()
        if call is None:
            raise
        # Wait for the library: its model must not be read or freed while it runs.
        while not call.is_over(_WAIT_SECONDS):
            stop()  # It may not have begun at the first call.
        if not isinstance(error, KeyboardInterrupt):
            raise
        return call.result(), True


def side_by_side(functions: Sequence[Callable[[], Result]]) -> list[Result]:
    """Call the first function on this thread and each other on its own, and return the results.

    If one raises, the later ones are not waited for, and run on to their ends.
    """
    if not functions:
        return []
    others = [Call(function) for function in functions[1:]]
    first = functions[0]()
    return [first, *(call.result() for call in others)]

"""Running calls on other threads: side by side, or so that Ctrl-C need not wait for them."""

from collections.abc import Callable, Sequence
from threading import Event, Thread, current_thread, main_thread
from typing import Any, Generic, TypeVar
from weakref import finalize

from .clock import tick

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


class Kept(Generic[Result]):
    """The `result` of a library's call that nothing can end early.

    The call runs on a thread, so that the time limit and Ctrl-C need not wait for it. That thread
    lives as long as this object, since SuperLU frees its memory only on the thread that took it.
    """

    def __init__(self, function: Callable[[], Result]) -> None:
        results: list[Result] = []
        is_over = Event()
        is_dropped = Event()
        waiter = current_thread()

        def call_and_keep() -> None:
            results.append(function())
            is_over.set()
            if current_thread() is not waiter:
                is_dropped.wait()
                results.clear()

        def release() -> None:
            is_dropped.set()
            if is_over.is_set() and call.is_alive() and current_thread() is not call:
                call.join()  # Or Python's exit could overtake the thread.

        call = Call(call_and_keep)
        finalize(self, release)
        self._results = results
        while not is_over.wait(_WAIT_SECONDS):  # Until it returns or raises, or time is up.
            tick()
            if call.is_over(0):
                call.result()

    @property
    def result(self) -> Result:
        return self._results[0]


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

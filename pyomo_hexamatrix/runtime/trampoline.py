"""Walk a tree of any depth, with code that reads as a recursion but uses no Python stack.

A function that would call itself is written as a generator, with ``result = yield call(...)`` in
place of ``result = call(...)``. A call that needed no generator, and gave None, may be yielded too.
"""

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

Result = TypeVar("Result")
Walk: TypeAlias = Generator[Any, Any, Result]


def walked(walk: Walk[Result]) -> Result:
    """Run the walk, and each one that it yields, and return its result."""
    waiting = [walk]
    result: Any = None
    while waiting:
        try:
            inner = waiting[-1].send(result)
        except StopIteration as end:
            waiting.pop()
            result = end.value
        else:
            result = None
            if inner is not None:
                waiting.append(inner)
    return result

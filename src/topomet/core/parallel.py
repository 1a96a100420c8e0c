"""Threads within one job."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, ahead: int = 0
) -> Iterator[Result]:
    """`map` on `threads` threads, in order, and never more than that many items ahead.

    Where items differ much in their work, allow for more `ahead`, or a slow one idles the threads.
    NumPy, BLAS and `nogil` numba kernels release the interpreter's lock. For work that holds it,
    there is `forking.fork_map`.
    """
    if threads <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) > max(threads, ahead):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class cached(Generic[Result]):
    """`functools.cached_property`, which before Python 3.12 lets only one thread work at a time."""

    def __init__(self, function: Callable[[Any], Result]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Result:
        return vars(instance).setdefault(self._function.__name__, self._function(instance))

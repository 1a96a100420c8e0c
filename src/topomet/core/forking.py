"""Several cores for work that threads cannot share, since most of it is the interpreter's."""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, BinaryIO

from topomet.core import notes
from topomet.core.parallel import Item, Result, thread_map

_is_allowed = ContextVar("forks are allowed", default=False)
_MOST_TURNS = 256
"""A turn is one byte in a pipe, from which each process takes the next when it is free."""


@contextmanager
def allowing_forks() -> Iterator[None]:
    """For a job. A user's own program may hold threads and files that do not survive a fork."""
    token = _is_allowed.set(True)
    try:
        yield
    finally:
        _is_allowed.reset(token)


def fork_map(function: Callable[[Item], Result], items: Iterable[Item], cores: int) -> list[Result]:
    """`map` in this process and its forks, or in threads where forks are not allowed.

    Only results and notes come back, so what `function` changes in memory may be lost. An item
    that fails, or whose fork dies, is done again here: errors and notes come as from a plain loop.
    """
    listed = list(items)
    cores = min(cores, len(listed))
    if cores <= 1 or not _is_allowed.get():
        return list(thread_map(function, listed, cores, ahead=len(listed)))
    turns, entrance = os.pipe()
    os.write(entrance, bytes(range(min(len(listed), _MOST_TURNS))))
    os.close(entrance)
    work = partial(_take_turns, function, listed, turns)
    forks = []
    with suppress(OSError):  # the system may have no room for more processes
        for _ in range(cores - 1):
            forks.append(_start(work))
    done = work()
    os.close(turns)
    for process, line in forks:
        with line, suppress(EOFError, pickle.UnpicklingError):
            done |= pickle.load(line)
        os.waitpid(process, 0)
    results = []
    for number, item in enumerate(listed):
        result, told = done.get(number) or (function(item), {})
        notes.pass_on(told)
        results.append(result)
    return results


def _take_turns(function: Callable[[Any], Any], items: list[Any], turns: int) -> dict[int, Any]:
    """The result and the notes of each item that falls to this process, up to one that fails."""
    done = {}
    with suppress(Exception):
        while turn := os.read(turns, 1):
            for number in range(turn[0], len(items), _MOST_TURNS):
                with notes.collect() as found:
                    done[number] = function(items[number]), found.as_dict()
    return done


def _start(work: Callable[[], Any]) -> tuple[int, BinaryIO]:
    """A fork's id, and the line on which it sends what `work` returns."""
    ours, theirs = os.pipe()
    if process := os.fork():
        os.close(theirs)
        return process, os.fdopen(ours, "rb")
    try:
        os.close(ours)
        with os.fdopen(theirs, "wb") as line:
            pickle.dump(work(), line)
    finally:
        os._exit(0)  # never back into the parent's code

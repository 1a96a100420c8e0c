"""Warnings and counts of fallbacks, which reach the run's summary, manifest and report.

Outside the workflow they are ordinary records of the `topomet` logger.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import Any, SupportsInt

_log = logging.getLogger("topomet")
_collector: ContextVar["Notes | None"] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Tell the user something that bears on the result. Repeats are shown once."""
    if found := _collector.get():
        found.add({"warnings": [message]})
    else:
        _log.warning("%s", message)


def count(what: str, number: SupportsInt) -> None:
    """Add to the tally of a fallback, estimate or repair, such as "crossed Tmin and Tmax"."""
    if number and (found := _collector.get()):
        found.add({"counts": {what: int(number)}})
    elif number:
        _log.info("%s: %d", what, number)


def record(topic: str, text: str) -> None:
    """Add to a list that the workflow reads, such as the manifest's `attribution`."""
    if text and (found := _collector.get()):
        found.add({"topics": {topic: [text]}})
    elif text:
        _log.info("%s", text)


def pass_on(found: dict[str, Any]) -> None:
    """Tell again some notes that were collected, given in the form of `Notes.as_dict`."""
    for message in found["warnings"]:
        warn(message)
    for what, number in found["counts"].items():
        count(what, number)
    for topic, texts in found["topics"].items():
        for text in texts:
            record(topic, text)


def some(names: Iterable[object], limit: int = 5) -> str:
    """The first few of `names`, for a message: "A, B and 7 more"."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


class Notes:
    """The distinct warnings and the summed counts of a piece of work. Threads may share it."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.counts: Counter[str] = Counter()
        self.topics: dict[str, list[str]] = {}
        self._lock = Lock()

    def add(self, other: dict[str, Any]) -> None:
        """Take in notes in the form that `as_dict` returns."""
        with self._lock:
            _extend(self.warnings, other.get("warnings", []))
            self.counts.update(other.get("counts", {}))
            for topic, texts in other.get("topics", {}).items():
                _extend(self.topics.setdefault(topic, []), texts)

    def as_dict(self) -> dict[str, Any]:
        counts = dict(sorted(self.counts.items()))
        return {"warnings": self.warnings, "counts": counts, "topics": self.topics}


def _extend(texts: list[str], more: list[str]) -> None:
    texts[:] = dict.fromkeys([*texts, *more])


@contextmanager
def collect() -> Iterator[Notes]:
    """Gather the notes of the enclosed code and its `thread_map`s, and hide them from all else."""
    token = _collector.set(found := Notes())
    try:
        yield found
    finally:
        _collector.reset(token)

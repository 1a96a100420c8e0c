"""Warnings and counts of fallbacks, which reach the run's summary, manifest and report.

Outside the workflow they are ordinary records of the `topomet` logger.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, SupportsInt

_log = logging.getLogger("topomet")


def warn(message: str) -> None:
    """Tell the user something that bears on the result. Repeats are shown once."""
    _log.warning("%s", message)


def count(what: str, number: SupportsInt) -> None:
    """Add to the tally of a fallback, estimate or repair, such as "crossed Tmin and Tmax"."""
    if number:
        _log.info("%s: %d", what, number, extra={"tally": {what: int(number)}})


def record(topic: str, text: str) -> None:
    """Add to one of the manifest's lists, such as `attribution`."""
    if text:
        _log.info("%s", text, extra={"topic": topic})


def some(names: Iterable[object], limit: int = 5) -> str:
    """The first few of `names`, for a message: "A, B and 7 more"."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


class Notes(logging.Handler):
    """The distinct warnings and the summed counts of a piece of work."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.warnings: list[str] = []
        self.counts: Counter[str] = Counter()
        self.topics: dict[str, list[str]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            _extend(self.warnings, [record.getMessage()])
        elif topic := getattr(record, "topic", None):
            _extend(self.topics.setdefault(topic, []), [record.getMessage()])
        self.counts.update(getattr(record, "tally", {}))

    def add(self, other: dict[str, Any]) -> None:
        """Take in what another's `as_dict` returned."""
        _extend(self.warnings, other["warnings"])
        self.counts.update(other["counts"])
        for topic, texts in other["topics"].items():
            _extend(self.topics.setdefault(topic, []), texts)

    def as_dict(self) -> dict[str, Any]:
        counts = dict(sorted(self.counts.items()))
        return {"warnings": self.warnings, "counts": counts, "topics": self.topics}


def _extend(texts: list[str], more: list[str]) -> None:
    texts[:] = dict.fromkeys([*texts, *more])


@contextmanager
def collect() -> Iterator[Notes]:
    """Gather the notes of the enclosed code and its threads, and hide them from outer blocks."""
    notes = Notes()
    handlers, level = _log.handlers, _log.level
    _log.handlers = [notes]
    _log.setLevel(logging.INFO)
    try:
        yield notes
    finally:
        _log.handlers = handlers
        _log.setLevel(level)

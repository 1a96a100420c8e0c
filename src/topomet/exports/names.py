"""File names for ids, which may be any text."""

import hashlib
import itertools
import re
import string
import unicodedata
from collections.abc import Callable, Sequence

from topomet.core.errors import InputError

_LONGEST = 40
"""The longest name. With a suffix, it is within the 50 characters that SWAT+ keeps."""
_TAKEN = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|sites)(\.|$)", re.IGNORECASE)
"""Windows's devices, whatever their suffix, and the look-up table's own name."""
_LETTERS = string.ascii_uppercase
_MOST_CODES = 1_000_000
"""The most codes that are given out. There are 26 × 36³, so a free one takes few tries."""


def file_names(ids: Sequence[str]) -> list[str]:
    """Names that are safe on every file system, and distinct whatever their case.

    An id that is such a name stays as it is. Any other keeps its letters and digits and gains a
    tag. The tag depends on that id alone, so that a new plot does not rename the others.
    """

    def shortened(text: str, tag: str) -> str:
        decomposed = unicodedata.normalize("NFKD", text)
        plain = "".join(c for c in decomposed if not unicodedata.combining(c))
        return "_".join([*re.findall("[A-Za-z0-9]+", plain), ""])[: _LONGEST - len(tag)] + tag

    return _distinct(ids, rf"[A-Za-z0-9][\w.-]{{0,{_LONGEST - 1}}}(?<!\.)", shortened)


def station_codes(ids: Sequence[str]) -> list[str]:
    """Distinct codes of four capitals and digits. An id that is such a code stays as it is."""
    if len(ids) > _MOST_CODES:
        raise InputError(
            f"{len(ids):,} series are too many for codes of four characters.\n"
            "Export them in parts, made with `topomet extract`."
        )
    return _distinct(ids, "[A-Z0-9]{4}", lambda _, tag: tag)


def _distinct(ids: Sequence[str], fits: str, rename: Callable[[str, str], str]) -> list[str]:
    names: dict[str, str] = {}
    used: set[str] = set()

    def claim(text: str, name: str) -> bool:
        if is_free := name.lower() not in used and not _TAKEN.match(name):
            used.add(name.lower())
            names[text] = name
        return is_free

    for text in sorted(ids):
        if re.fullmatch(fits, text, re.ASCII):
            claim(text, text)
    for text in sorted({*ids} - {*names}):
        for attempt in itertools.count():
            if claim(text, rename(text, _tag(f"{attempt} {text}"))):
                break
    return [names[text] for text in ids]


def _tag(text: str) -> str:
    """A hash in four characters. The first is a letter, since `1E10` would read as a number."""
    digest = hashlib.sha256(text.encode()).digest()
    rest = ((_LETTERS + string.digits)[n % 36] for n in digest[1:4])
    return _LETTERS[digest[0] % 26] + "".join(rest)

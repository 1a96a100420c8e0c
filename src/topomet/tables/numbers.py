"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from topomet.core.units import conversion

MISSING = frozenset(
    (
        *("", "na", "n/a", "n.a.", "nan", "<na>", "nat", "null", "none", "nil", "missing"),
        *("nd", "n/d", "n.d.", "s/d", "no data", "nodata", "sin dato", "sin datos", "\\n"),
        *("-", "--", "---", ".", "..", "...", "?", "#n/a", "#n/d", "#nv"),
    )
)
"""What means "no value" in any column of numbers or dates, in lower case."""

TRACE = re.compile(r"t|tr|trace|traza|ip|inapreciable|< ?0[.,][012]\d?", re.IGNORECASE)
DEFERRED = re.compile("acum", re.IGNORECASE)

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other} '])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?(e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_SEXAGESIMAL = re.compile(
    r"\+?(-?) ?([nsewo]?) ?([\d.]+)(?:[°ºd: ]+([\d.]+)(?:['\u2032m: ]+([\d.]+))?)?"
    r"[°º'\"\u2032 ]*([nsewo]?)"
)


def plain(text: str) -> str:
    """`text` in lower case, with ordinary digits, spaces, quotes and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = re.sub("[\u2010-\u2015\u2212]", "-", text.replace("\u2019", "'"))
    return text.lower().strip()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, if the numbers among `texts` show that it is one and not the other."""
    marks = set()
    for text in map(plain, texts):
        fitting = [mark for mark in ".," if _SPELLING[mark].fullmatch(text)]
        if len(fitting) == 1 and text not in MISSING:
            marks.add(fitting[0])
    return marks.pop() if len(marks) == 1 else None


def in_english(texts: list[str]) -> list[str]:
    """Points of the compass, with O as west beside an E, and as east beside a W, as in German."""
    points = {text.upper() for text in texts if re.fullmatch("(?i)[nsewo]{1,3}", text)}
    others = {letter for point in points for letter in point} & {"E", "W"}
    if len(others) != 1:
        return texts
    meant = "W" if others == {"E"} else "E"
    return [text.upper().replace("O", meant) if text.upper() in points else text for text in texts]


@lru_cache(maxsize=20_000)
def parse_number(text: str, decimal: str | None, name: str = "", unit: str = "") -> float:
    """One cell of the quantity `name`, in `unit`; NaN if it is missing.

    `decimal` matters only where a mark could also separate thousands. Raises ValueError with the
    reason and the remedy.
    """
    cell = plain(text).removeprefix("'")
    if cell in MISSING or re.fullmatch(r"#.+[!?]", cell):  # spreadsheets' errors
        return math.nan
    if negative := re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", cell):
        cell = f"-{negative[1] or negative[2]}"
    if _EITHER_MARK.fullmatch(cell):
        if "," in cell and not decimal:
            raise ValueError(
                f"'{text}' could have a decimal comma or a thousands separator.\n"
                'Set `decimal: ","` or `decimal: "."`.'
            )
        marks = decimal or "."
    else:
        marks = ".,"
    for mark in marks:
        if _SPELLING[mark].fullmatch(cell) and re.match(r"[^e]*\d", cell):
            number = float(re.sub(rf"[^\de+{mark}-]", "", cell).replace(",", "."))
            if math.isfinite(number):
                return number
    if (number_in_words := _in_words(cell, name)) is not None:
        return number_in_words
    own_unit = conversion(name, unit) if unit else (1.0, 0.0)
    with_unit = re.fullmatch(r"([\d.,+-]*\d) ?([^\d.,].*)", cell)
    if with_unit and own_unit and conversion(name, with_unit[2]) == own_unit:
        return parse_number(with_unit[1], decimal)
    raise ValueError(
        f"'{text[:40]}' is not a number.\nCorrect it, or list it under `missing` if it marks a gap."
    )


def _in_words(cell: str, name: str) -> float | None:
    """Traces of rain, points of the compass, and degrees with minutes or a hemisphere."""
    if name == "pr" and (TRACE.fullmatch(cell) or DEFERRED.fullmatch(cell)):
        return 0.0 if TRACE.fullmatch(cell) else math.nan
    if name in ("wind_dir", "aspect"):
        if cell in ("calm", "calma", "vrb", "var", "variable", "flat"):
            return math.nan
        # O is west in the Romance languages and east in German, so a cell alone cannot tell.
        return 22.5 * _COMPASS.split().index(cell) if cell in _COMPASS.split() else None
    if name in ("lon", "lat"):
        cell = re.sub(r"^(\d{2,3})(\d\d)(\d\d)([nsew])$", r"\1 \2 \3\4", cell.replace(",", "."))
        if parts := _SEXAGESIMAL.fullmatch(cell.replace("\u201d", '"')):
            side = parts[2] + parts[6]
            numbers = [parse_number(part or "0", ".") for part in parts.group(3, 4, 5)]
            if side in ("", *("ew" if name == "lon" else "ns")) and max(numbers[1:]) < 60:
                sign = -1 if parts[1] or side in ("w", "s") else 1
                return sign * (numbers[0] + numbers[1] / 60 + numbers[2] / 3600)
    return None

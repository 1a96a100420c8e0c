"""One small chart, written as SVG. Matplotlib would take longer than a night's own work."""

import base64
import html
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.report.scales import SHADES, Scale, palette
from topomet.report.style import INK, MUTED

_WIDTH, _HEIGHT, _FONT = 800, 640, 25
"""Positions are whole numbers of these units, each about half a pixel on a screen."""
_LETTER = 0.6
"""A letter's usual width, as a share of its font's size."""
_PANEL, _BESIDE_COLOURS = (125, 65, 765, 540), (125, 25, 640, 540)
"""The left, top, right and bottom of what the axes enclose."""
MAP_SHAPE = (_BESIDE_COLOURS[2] - _BESIDE_COLOURS[0]) / (_BESIDE_COLOURS[3] - _BESIDE_COLOURS[1])
"""Width over height, beside a colour bar."""
_SHAPES = {
    "dot": ("h0", 1),
    "cross": ("m-{0}-{0}l{1} {1}m0-{1}l-{1} {1}", 0.25),
    "triangle": ("m0-{0}l{0} {1}h-{1}z", 0.1),
}
"""Each mark's path from its centre, in half and whole sizes, and its stroke's share of the size."""
_DOTS_AT_ONCE = 1000


class Chart:
    """What is added later lies on top. Whatever has a `label` appears in the legend."""

    def __init__(self, x: Scale, y: Scale, colours: tuple[Scale, str] | None = None) -> None:
        """`colours` are the scale of a colour bar, and the name of its palette."""
        self._x, self._y = x, y
        self._left, self._top, self._right, self._bottom = _BESIDE_COLOURS if colours else _PANEL
        self._parts = self._axes()
        self._legend: dict[str, str] = {}
        if colours:
            self._colours, self._palette = colours[0], palette(colours[1])
            self._parts += self._colour_bar()

    def line(self, x: Any, y: Any, colour: str, width: float = 3, label: str = "") -> None:
        """A gap breaks the line, and leaves a value between two gaps as a dot."""
        runs = (f"M{_path(run)}h0" for run in _runs(self._at(x, y)))
        self._add("".join(runs), f'stroke="{colour}" stroke-width="{width}"', label, "h26")

    def level(self, y: float, colour: str = INK) -> None:
        self.line([self._x.low, self._x.high], [y, y], colour, 2)

    def band(self, x: Any, lower: Any, upper: Any, colour: str, label: str) -> None:
        runs = _runs(np.c_[self._at(x, lower), self._at(x, upper)])
        self._fill([np.r_[run[:, :2], run[::-1, 2:]] for run in runs], colour, 0.2, label)

    def bars(
        self, x: Any, y: Any, width: float, colour: str, label: str, opacity: float = 1
    ) -> None:
        """Bars from zero, centred on `x`."""
        sides = np.array([-1, -1, 1, 1]) * width / 2
        known = ((at, top) for at, top in zip(x, y, strict=True) if np.isfinite(top))
        outlines = [self._at(at + sides, [0, top, top, 0]) for at, top in known]
        self._fill(outlines, colour, opacity, label)

    def marks(
        self, x: Any, y: Any, colour: str, size: float, label: str = "", shape: str = "dot"
    ) -> None:
        self._marks(self._at(x, y), colour, size, label, shape)

    def _marks(
        self, at: NDArray, colour: str, size: float, label: str = "", shape: str = "dot"
    ) -> None:
        form, stroke = _SHAPES[shape]
        mark = form.format(half := round(size / 2), 2 * half)
        places = dict.fromkeys(map(tuple, at[np.isfinite(at).all(1)].astype(int).tolist()))
        style = f'fill="{colour}" stroke="{colour}" stroke-width="{size * stroke:.1f}"'
        self._add("".join(f"M{a} {b}{mark}" for a, b in places), style, label, f"m13 0{mark}")

    def coloured_dots(self, x: Any, y: Any, values: Any, size: float) -> None:
        """They are drawn a batch at a time, or else the highest values would cover all others."""
        shades = self._colours.shade(values)
        batches = np.arange(len(shades)) // _DOTS_AT_ONCE * SHADES + shades
        at, batches = self._at(x, y)[shades < SHADES], batches[shades < SHADES]
        for batch in np.unique(batches):
            colour = f"#{self._palette[batch % SHADES].tobytes().hex()}"
            self._marks(at[batches == batch], colour, size)

    def cells(self, x: Any, y: Any, values: NDArray) -> None:
        """A grid's `values`, whose rows run between the two `y`, and columns between the `x`."""
        (left, top), (right, bottom) = self._at(x, y).astype(int)
        shades = self._colours.shade(values)
        shades = shades[:: 1 if top < bottom else -1, :: 1 if left < right else -1]
        corner = min(left, right), min(top, bottom)
        self._parts.append(self._image(shades, *corner, abs(right - left), abs(bottom - top)))

    def address(self) -> str:
        """The picture as a data address."""
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
            f'width="{_WIDTH // 2}" height="{_HEIGHT // 2}" font-family="sans-serif" fill="none" '
            'stroke-linecap="round" stroke-linejoin="round">'
            f"{''.join(self._parts + self._legend_row())}</svg>"
        )
        return _address("svg+xml", svg.encode())

    def _at(self, x: Any, y: Any) -> NDArray:
        """A row for each point, with its place in the picture."""
        across = self._left + self._x.share(x) * (self._right - self._left)
        down = self._bottom - self._y.share(y) * (self._bottom - self._top)
        return np.column_stack([across, down]).round()

    def _add(self, path: str, style: str, label: str = "", sample: str = "") -> None:
        self._parts.append(f'<path d="{path}" {style}/>')
        if label:
            self._legend[label] = f'<path d="M0 0{sample}" {style}/>'

    def _fill(self, outlines: list[NDArray], colour: str, opacity: float, label: str) -> None:
        path = "".join(f"M{_path(outline)}z" for outline in outlines)
        self._add(path, f'fill="{colour}" opacity="{opacity}"', label, "v-8h26v16h-26z")

    def _axes(self) -> list[str]:
        left, top, right, bottom = self._left, self._top, self._right, self._bottom
        path, parts = f"M{left} {top}V{bottom}H{right}", []
        size = _font_for(self._x, 0.78 * (right - left) / max(len(self._x.ticks), 1))
        for tick, text in self._x.ticks.items():
            at = round(left + (right - left) * self._x.share(tick))
            path += f"M{at} {bottom}v9"
            for row, line in enumerate(text.split("\n"), 1):
                parts.append(_text(line, at, bottom + 10 + 1.1 * row * size, size))
        size = _font_for(self._y, left - 55)
        for tick, text in self._y.ticks.items():
            at = round(bottom - (bottom - top) * self._y.share(tick))
            path += f"M{left} {at}h-9"
            parts.append(_text(text, left - 14, at + size / 3, size, "end"))
        parts.append(_text(self._x.label, (left + right) / 2, bottom + 76))
        parts.append(_upright(self._y.label, 28, (top + bottom) / 2))
        return [f'<path d="{path}" stroke="{MUTED}" stroke-width="2"/>', *parts]

    def _colour_bar(self) -> list[str]:
        left, top, height = self._right + 16, self._top + 30, self._bottom - self._top - 60
        parts = [self._image(np.arange(SHADES, dtype=np.uint8)[::-1, None], left, top, 20, height)]
        size = _font_for(self._colours, 68)
        for tick, text in self._colours.ticks.items():
            at = round(top + height * (1 - self._colours.share(tick)))
            parts.append(f'<path d="M{left + 20} {at}h7" stroke="{MUTED}" stroke-width="2"/>')
            parts.append(_text(text, left + 32, at + size / 3, size, "start"))
        return [*parts, _upright(self._colours.label, _WIDTH - 12, top + height / 2)]

    def _legend_row(self) -> list[str]:
        letters, left, parts = sum(map(len, self._legend)), self._left - 30, []
        room = _WIDTH - left - 54 * len(self._legend)
        size = min(22, room / (_LETTER * max(letters, 1)))
        for label, sample in self._legend.items():
            parts.append(f'<g transform="translate({left} 32)">{sample}</g>')
            parts.append(_text(label, left + 34, 32 + size / 3, size, "start"))
            left += 54 + round(_LETTER * size * len(label))
        return parts

    def _image(self, shades: NDArray, left: int, top: int, width: int, height: int) -> str:
        """It gets a pixel for each unit, so that a browser does not blur large cells."""
        width, height = max(width, 1), max(height, 1)
        rows, columns = (
            ((np.arange(pixels) + 0.5) * cells / pixels).astype(int)
            for pixels, cells in zip((height, width), shades.shape, strict=True)
        )
        picture = _address("png", _png(shades[rows][:, columns], self._palette))
        return f'<image x="{left}" y="{top}" width="{width}" height="{height}" href="{picture}"/>'


def _runs(rows: NDArray) -> list[NDArray]:
    """The stretches of rows that have no gap."""
    edges = np.flatnonzero(np.diff(np.r_[False, np.isfinite(rows).all(1), False]))
    return [rows[start:stop] for start, stop in edges.reshape(-1, 2)]


def _path(points: NDArray) -> str:
    return " ".join(map(str, points.astype(int).ravel().tolist()))


def _font_for(scale: Scale, room: float) -> float:
    """The size at which each tick's text is no wider than `room`."""
    lines = (line for text in scale.ticks.values() for line in text.split("\n"))
    return min(_FONT, room / (_LETTER * max([1, *map(len, lines)])))


def _text(text: str, x: float, y: float, size: float = _FONT, anchor: str = "middle") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} font-size="{size:.0f}" fill="{INK}">{html.escape(text)}</text>'


def _upright(text: str, x: float, y: float) -> str:
    return f'<g transform="translate({x} {y}) rotate(-90)">{_text(text, 0, 0)}</g>'


def _png(shades: NDArray, colours: NDArray) -> bytes:
    """A PNG file with a palette of `colours`, in which the number after the last is transparent."""
    eight_bits_in_a_palette = bytes([8, 3, 0, 0, 0])
    chunks = {
        b"IHDR": np.array(shades.shape[::-1], ">u4").tobytes() + eight_bits_in_a_palette,
        b"PLTE": colours.tobytes() + b"\xff" * 3,
        b"tRNS": b"\xff" * len(colours) + b"\0",
        b"IDAT": zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()),  # 0: an unfiltered row
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)
        for kind, data in chunks.items()
    )


def _address(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"

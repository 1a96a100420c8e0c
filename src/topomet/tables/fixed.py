"""Tables in fixed columns, whose header is ruled off from the rows."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from topomet.tables.names import meanings

Span = tuple[int, int]

_LONGEST_LINE = 2000


def is_rule(text: str) -> bool:
    return not text.strip("-=_+|:# \t\n") and bool(re.search("---|===|___", text))


def ruled_header(lines: Sequence[str]) -> tuple[int, int, int]:
    """For the likeliest header above a rule: how many names are known, its line and the rule's."""
    found = [(0, 0, 0)]
    for rule in (at for at, line in enumerate(lines) if is_rule(line)):
        for at in range(max(rule - 2, 0), rule):
            words = set(lines[at][:_LONGEST_LINE].split()[:60])
            found.append((sum(bool(meanings(word)) for word in words), at, rule))
    return max(found, key=lambda candidate: candidate[0])


def fixed_rows(lines: Sequence[str], names: int, rule: int) -> list[list[str]]:
    """The cells of each of `lines`, given the positions of the names and of their rule."""
    lines = [line.rstrip().expandtabs()[:_LONGEST_LINE] for line in lines]
    head = [line.replace("#", " ", 1) for line in lines[:rule]]
    repeated = lines[max(names - 1, 0) : rule]
    body = ["" if is_rule(line) or line in repeated else line for line in lines[rule + 1 :]]
    # The last lines may be notes, if an empty line sets them off.
    breaks = [
        at for at in range(max(len(body) - 12, 1), len(body)) if body[at - 1] and not body[at]
    ]
    block = [line for line in body[: min(breaks, default=None)] if line and line[0] != "#"]
    heads = _words(head[names])
    if all(len(line.split()) == len(heads) for line in block):
        rows = [line.split() for line in body]
    else:
        columns, heads = _columns(block, heads, _words(lines[rule]))
        cuts = [0, *(left for left, _ in columns[1:]), _LONGEST_LINE]
        rows = [_cut(line, cuts) for line in body]
    # The line above the names may hold their first halves, and the one below their units.
    top = [[line.strip()] for line in lines[: rule + 1]]
    for at in range(names - bool(names and head[names - 1].startswith("  ")), rule):
        top[at] = _under(head[at], heads)
    return [row or [""] for row in (*top, *rows)]


def _words(line: str) -> list[Span]:
    return [word.span() for word in re.finditer(r"\S+", line)]


def _under(line: str, heads: list[Span]) -> list[str]:
    """The words of `line`, each in the first column whose name ends no earlier than it starts."""
    cells = [""] * len(heads)
    for left, right in _words(line):
        at = next((at for at, (_, end) in enumerate(heads) if end > left), len(heads) - 1)
        cells[at] = f"{cells[at]} {line[left:right]}".strip()
    return cells


def _cut(line: str, cuts: list[int]) -> list[str]:
    """The cells of a line; the whole of it, if a cut would split a word, as in a footnote."""
    if any(0 < cut < len(line) and " " not in line[cut - 1 : cut + 1] for cut in cuts):
        return ["# " + line]
    return [line[left:right].strip() for left, right in pairwise(cuts)]


def _columns(
    block: list[str], words: list[Span], dashes: list[Span]
) -> tuple[list[Span], list[Span]]:
    """Where each column's cells are, and where its name is."""
    filled = np.zeros(_LONGEST_LINE + 1, bool)
    for line in block:
        filled[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    columns = _words("".join(np.where(filled, "x", " ")))

    def is_text(span: Span) -> bool:
        starts = [line[slice(*span)].strip()[:1] for line in block[:200]]
        return sum(map(str.isalpha, starts)) > sum(map(str.isdigit, starts))

    if len(dashes) > 1 and not any(filled[left - 1] for left, _ in dashes[1:]):
        columns = dashes
    elif all(word[0] - before[1] == 1 for before, word in pairwise(words)):
        # The names are in order, but not lined up. The words of a cell may line up by chance.
        joined = columns[:1]
        for before, column in pairwise(columns):
            is_same = column[0] - before[1] == 1 and is_text(before) and is_text(column)
            joined.append((joined.pop()[0], column[1]) if is_same else column)
        if len(joined) == len(words):
            return joined, words
    heads: list[Span | None] = [None] * len(columns)
    for word in words:
        at = max(range(len(columns)), key=lambda at: _overlap(columns[at], word))
        heads[at] = ((heads[at] or word)[0], word[1])
    while None in heads:  # a part with no name joins its nearest neighbour, as minutes do degrees
        joints = [at for at in range(1, len(columns)) if None in heads[at - 1 : at + 1]]
        at = min(
            joints,
            key=lambda at: (
                columns[at][0] - columns[at - 1][1],
                is_text(columns[at - 1]) > is_text(columns[at]),
            ),
        )
        columns[at - 1 : at + 1] = [(columns[at - 1][0], columns[at][1])]
        heads[at - 1 : at + 1] = [heads[at - 1] or heads[at]]
    return columns, [head for head in heads if head]


def _overlap(one: Span, other: Span) -> int:
    """How many places two spans share; if none, the negative of their distance."""
    return min(one[1], other[1]) - max(one[0], other[0])

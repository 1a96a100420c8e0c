"""What every public formula must have: a full docstring, and a test."""

import ast
import inspect
import re
from pathlib import Path

import pytest

from topomet import physics

FORMULAS = [name for name in physics.__all__ if inspect.isfunction(getattr(physics, name))]


def sections(function):
    """The text under each numpydoc heading."""
    _summary, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names of the entries `a, b : type` that have a description under them."""
    entries = re.findall(r"^(\w[\w, ]*) : .+\n +\S", section, flags=re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


def called_names(path):
    """The names of the functions that a file calls. Imports, comments and text do not count."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return {ast.unparse(node.func).split(".")[-1] for node in nodes if isinstance(node, ast.Call)}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_docstring_gives_every_argument_the_result_and_the_source(name):
    function = getattr(physics, name)
    found = sections(function)
    assert described(found["Parameters"]) == list(inspect.signature(function).parameters)
    assert described(found["Returns"])
    assert found["References"].strip()


def test_every_formula_is_called_by_a_test():
    # test_arguments.py compares formulas only with themselves.
    files = [p for p in Path(__file__).parent.glob("test_*.py") if p.name != "test_arguments.py"]
    assert set(FORMULAS) - set().union(*map(called_names, files)) == set()

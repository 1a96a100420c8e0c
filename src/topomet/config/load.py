"""Reading a configuration file, with errors that say where and what."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from topomet.config.base import Section, plain, unknown
from topomet.config.root import Config
from topomet.core import limits
from topomet.core.errors import InputError
from topomet.core.matching import matching_files
from topomet.core.text import read_text

_MAX_BYTES = 10_000_000
_MAX_ERRORS = 4
_Section = TypeVar("_Section", bound=Section)


class _TextLoader(yaml.SafeLoader):
    """Leaves every value as text for the model to type, so that `0076` and `NO` stay ids."""

    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [(tag, form) for tag, form in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._sizes: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Refuse what is too deep or too large, also by way of aliases."""
        mark = self.peek_event().start_mark
        self._depth += 1
        if self._depth <= limits.NESTING:
            node = super().compose_node(parent, index)
            self._depth -= 1
            if node is not None and self._is_within_limits(node):
                return node
        raise InputError(
            f"line {mark.line + 1}: is nested over {limits.NESTING} levels deep, or repeats itself "
            f"to over {limits.SETTINGS:,} values.\nLook for brackets that are not closed."
        )

    def _is_within_limits(self, node: yaml.Node) -> bool:
        if id(node) not in self._sizes:
            inner = node.value if isinstance(node, yaml.SequenceNode) else []
            if isinstance(node, yaml.MappingNode):
                inner = [part for pair in node.value for part in pair]
            sizes = [self._sizes[id(part)] for part in inner]
            depth = 1 + max((levels for levels, _ in sizes), default=0)
            self._sizes[id(node)] = depth, 1 + sum(count for _, count in sizes)
        depth, count = self._sizes[id(node)]
        return node.end_mark is not None and depth <= limits.NESTING and count <= limits.SETTINGS

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for name, _ in node.value:
            if isinstance(name, yaml.ScalarNode) and name.value in seen:
                problem = f"'{name.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=name.start_mark)
            seen.add(str(name.value))
        return super().construct_mapping(node, deep)


def load_config(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """The validated configuration in a YAML file, with absolute paths whose files all exist."""
    path = Path(path)
    given = _read_yaml(path)
    return validate(_merged(given, overrides or {}), path)


def validate(given: dict[str, Any], path: Path) -> Config:
    """The configuration for what stands, or would stand, in the file at `path`."""
    config = checked(Config, given, path, path.absolute().parent)
    for section, settings in config:
        paths: list[Path] = []
        plain(settings, paths.append)
        for file in paths if section not in ("output", "calibration") else ():
            if not matching_files(file):
                raise InputError(
                    f"{path}: {section}: there is no file {file}.\n"
                    "Paths are relative to the configuration file."
                )
    return config


def checked(section: type[_Section], given: Any, where: str | Path, folder: Path) -> _Section:
    """`given` as that section, with paths relative to `folder`. Errors begin with `where`."""
    try:
        return section.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        lines = [f"{where}: {_explain(found, given)}" for found in error.errors()[:_MAX_ERRORS]]
        raise InputError("\n".join(lines)) from None


def _read_yaml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such configuration file.\n`topomet init DIR` writes one.")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: is over {_MAX_BYTES:,} bytes, too large for a configuration.")
    text = _as_typed(read_text(path))
    try:
        given = yaml.load(text, _TextLoader)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: is not valid YAML "
            f"({getattr(error, 'problem', None) or 'it is not text'}).\nCheck the indentation, and "
            "put text that has a colon, a backslash or a leading * in single quotes."
        ) from None
    if not isinstance(given, dict):
        raise InputError(
            f"{path}: holds no settings.\nIt needs `name:`, `sources:` and `targets:`; "
            "`topomet init DIR` writes an example."
        )
    return given


def _as_typed(text: str) -> str:
    """The text, rid of what editors and word processors do to it."""
    text = text.replace("\xa0", " ").rstrip("\x1a")
    text = re.sub(r"(?m)(?<=[\s\[{,])[“‘]([^“”\n]*?)[”’](?=\s*(?:[]},#:]|$))", r'"\1"', text)  # noqa: RUF001
    text = re.sub(r"(?m)^```\w*$", "", text)  # pasted with the fence of a web page
    return text.expandtabs(2)  # YAML allows no tabs


def _merged(given: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(given)
    for name, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(given.get(name), dict)
        result[name] = _merged(given[name], value) if nested else value
    return result


def _explain(error: ErrorDetails, given: Any) -> str:
    """One of pydantic's errors in the user's terms. It never repeats what could be a key."""
    place = ""
    for step in error["loc"]:
        if isinstance(given, dict | list) and step in (
            given if isinstance(given, dict) else range(len(given))
        ):
            given = given[step]  # type: ignore[index]
            place += f"[{step + 1}]" if isinstance(step, int) else f".{step}"
    context, found = error.get("ctx", {}), error["input"]
    if error["type"] == "missing":
        message = f"'{error['loc'][-1]}' is missing. Add it."
    elif error["type"] == "value_error":
        message = str(context["error"])
    elif error["type"] == "union_tag_invalid":
        message = unknown("kind", context["tag"], re.findall(r"'(.*?)'", context["expected_tags"]))
    elif error["type"] == "union_tag_not_found":
        message = "'kind' is missing. Add it, for example `kind: files`."
    elif error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        message = "should hold `key: value` pairs, indented below it or in braces."
    elif error["type"].startswith("date"):
        message = f"'{found}' is not a date. Write it as year-month-day, such as 2022-04-30."
    else:
        shown = isinstance(found, str) and len(found) < 20 and not re.search("url|key", place)
        message = error["msg"].removeprefix("Input ") + (f", not '{found}'." if shown else ".")
    return f"{place.lstrip('.')}: {message}" if place else message

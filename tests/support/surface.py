"""All that programs may rely on, a line each. `python tests/support/surface.py` prints it."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import topomet
from topomet.cli import app

ROOT = Path(topomet.__file__).resolve().parents[2]


def names():
    """Each name in an `__all__`, with its members and the ways in which it can be called."""
    modules = [part.name for part in pkgutil.iter_modules(topomet.__path__, "topomet.")]
    for module in map(
        importlib.import_module, ["topomet", *sorted({*modules} - {"topomet.__main__"})]
    ):
        for name in getattr(module, "__all__", ()):
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(name, thing):
    yield f"name {name}"
    if not inspect.isclass(thing):
        if callable(thing):
            yield from _calls(name, thing)
    elif issubclass(thing, BaseModel):
        yield from (f"name {name}.{field}" for field in thing.model_fields)
    elif not issubclass(thing, Exception):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"name {name}.{field.name}" for field in fields)
        for member, value in vars(thing).items():
            if inspect.isfunction(value) and not member.startswith("_"):
                yield from _described(f"{name}.{member}", value)


def _calls(name, function):
    parameters = inspect.signature(function).parameters.values()
    for position, one in enumerate(parameters):
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
            yield f"keyword {name} {one.name}"
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.POSITIONAL_ONLY):
            yield f"position {name} {position} {one.name}"
        if one.default is one.empty and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            yield f"required {name} {one.name}"


def settings(schema, node=None, place=""):
    """Each key of the configuration and each of its choices, from the JSON schema."""
    node = schema if node is None else node
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    if kind := node.get("properties", {}).get("kind", {}).get("const"):
        place += f"[{kind}]"
    yield from (f"choice {place} {choice}" for choice in node.get("enum", ()))
    for key, inner in node.get("properties", {}).items():
        path = f"{place}.{key}".lstrip(".")
        yield f"setting {path}"
        if key in node.get("required", ()):
            yield f"required {place or 'configuration'} {key}"
        yield from settings(schema, inner, path)
    forms = [*node.get("anyOf", ()), *node.get("oneOf", ())]
    forms += [node.get("items"), node.get("additionalProperties")]
    for inner in (form for form in forms if isinstance(form, dict)):
        yield from settings(schema, inner, place)


def flags():
    for name, command in get_command(app).commands.items():
        yield f"command {name}"
        for position, one in enumerate(command.params):
            if one.param_type_name == "argument":
                yield f"position topomet-{name} {position} {one.name}"
            else:
                yield from (f"flag {name} {flag}" for flag in one.opts)
            if one.required:
                yield f"required topomet-{name} {one.name}"


def rules():
    """Users name them in profiles and in flags such as `--forcerun`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "topomet", "init", folder]
        subprocess.run(command, check=True, capture_output=True)
        command = [sys.executable, "-m", "snakemake", "--list-rules"]
        listed = subprocess.check_output(
            [*command, "--configfile", f"{folder}/config.yaml"], cwd=ROOT, text=True
        )
    yield from (f"rule {name}" for name in re.findall(r"(?m)^(\w+)(?: \(|$)", listed))


def surface():
    command = [sys.executable, "-m", "topomet.config.schema"]
    schema = json.loads(subprocess.check_output(command))
    return sorted({*names(), *settings(schema), *flags(), *rules()})


if __name__ == "__main__":
    print("\n".join(surface()))

"""File names that stand for content, so that a file that exists is valid.

A rule's `{key}` hashes exactly what its job is given: the keys of its inputs, its wildcards and
its params, in which a user's file counts by its bytes. The hash is read off the rule itself, so
a setting cannot reach a job without reaching its key. Only the param `unkeyed` is left out.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from snakemake.io import ancient, apply_wildcards
from snakemake.iocontainers import Wildcards

from topomet.config.base import plain
from topomet.files import Checksums, key
from topomet.pipeline.inputs import files_of


class Keys:
    def __init__(self, workflow: Any, checksums: Checksums) -> None:
        self._workflow, self._checksums = workflow, checksums
        self._keys: dict[tuple, str] = {}
        self._inputs: dict[str, list[str]] = {}
        self._siblings: dict[str, list[str]] = {}
        self._fingerprints: dict[Path, list] = {}

    def __call__(self, rule: str, output: str | None = None, **fixed: Any) -> Callable[[Any], str]:
        """An input function for a rule's output, with the wildcards of the job that asks."""
        return lambda wildcards: self.path(rule, output, **{**wildcards, **fixed})

    def path(self, rule: str, output: str | None = None, /, **wildcards: Any) -> str:
        """A named output of a rule, by default its first. Wildcards that it lacks are ignored."""
        outputs = self._workflow.get_rule(rule).output
        pattern = outputs.get(output) if output else outputs[0]
        return ancient(apply_wildcards(str(pattern), self.wildcards(rule, **wildcards)))

    def wildcards(self, name: str, /, **given: Any) -> dict[str, str]:
        """The wildcards of one job of a rule, its key included."""
        rule = self._workflow.get_rule(name)
        values = {own: str(given[own]) for own in sorted(rule.wildcard_names) if own != "key"}
        job = name, *values.values()
        if job not in self._keys:
            wildcards = Wildcards(fromdict=values)
            inputs, params = _evaluated(rule.input, wildcards), _evaluated(rule.params, wildcards)
            self._keys[job] = key(name, values, inputs, plain(params, self._fingerprint))
            keyed = values | {"key": self._keys[job]}
            files = [apply_wildcards(str(file), keyed) for file in (*rule.output, *rule.log)]
            for file in files:
                self._inputs[file], self._siblings[file] = list(_flat(inputs.values())), files
        return values | {"key": self._keys[job]}

    def lineage(self, paths: Iterable[str]) -> list[str]:
        """`paths` and all that they were made from, with every output and log of those jobs."""
        found: dict[str, None] = {}

        def visit(path: str) -> None:
            if path not in found:
                for earlier in self._inputs.get(path, ()):
                    visit(earlier)
                found.update(dict.fromkeys(self._siblings.get(path, [path])))

        for path in paths:
            visit(str(path))
        return list(found)

    def _fingerprint(self, path: Path) -> list:
        if path not in self._fingerprints:
            files = files_of(path)
            self._fingerprints[path] = [(file.name, self._checksums(file)) for file in files]
        return self._fingerprints[path]


def _evaluated(items: Any, wildcards: Wildcards) -> dict[str, Any]:
    keyed = ((name, item) for name, item in items.items() if name != "unkeyed")
    return {name: item(wildcards) if callable(item) else item for name, item in keyed}


def _flat(values: Iterable[Any]) -> Iterable[str]:
    for value in values:
        yield from [str(value)] if isinstance(value, str) else map(str, value)

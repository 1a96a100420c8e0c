"""One build as the Snakefile sees it. Nothing here imports a scientific library."""

import datetime
import os
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient, temp

import topomet
from topomet.config.base import Label
from topomet.config.load import load_config
from topomet.core.cost import Cost, Size
from topomet.core.errors import InputError, user_message
from topomet.core.files import read_json
from topomet.core.layout import UNPACKED, WORK
from topomet.core.parts import Stage
from topomet.engine import finished, internals, workspace
from topomet.engine.internals import Invocation, as_wildcards
from topomet.engine.keys import Keys
from topomet.engine.states import States
from topomet.jobs.calibration import frozen_calibration
from topomet.releases.inputs import bytes_of
from topomet.releases.software import bearing_on_values

_MOST_THREADS = 8
_OF_A_MEMBER = re.compile(r"/ensemble/\d+/")
"""The notes of a member's stages repeat those of the estimate, and would multiply its counts."""


@dataclass(frozen=True)
class Series:
    """Daily weather at one set of targets: the past, a member, or a projection.

    Its name, the wildcard `series`, is its folder in a release.
    """

    targets: str
    years: Callable[[], dict[str, dict[str, Any]]]
    """For each year its `dates`, first and last. Called only once there is a plan."""
    weather: Callable[[Any], str]
    """The input function of the file that holds the weather of a `year` and `tile`."""
    label: Label = None


def _bytes_when_read(path: str) -> int:
    size = Path(path, UNPACKED)
    return int(size.read_text()) if size.is_file() else bytes_of(path)


class Build:
    def __init__(self, workflow: Any) -> None:
        self._called = called = Invocation.of(workflow)
        try:
            if not called.configfiles:
                raise InputError("Name a configuration: snakemake --cores 2 --configfile FILE")
            self.config = load_config(called.configfiles[-1], called.overrides)
            self.results = self.config.output.directory
            self.work = self.results / WORK
            self.frozen = frozen_calibration(self.config)
            if called.is_job:
                self.start = read_json(self.work / workspace.START)
            elif called.dry_run:
                self.start = workspace.begin(self.config, self.frozen, dry_run=True)
            else:
                workspace.claim(self.config)
                self.start = workspace.begin(self.config, self.frozen)
                internals.fork_local_jobs()
                internals.share_one_timer()
                if called.cores != 1:
                    internals.delete_in_the_background()
                self._let_jobs_find_topomet()
        except (InputError, OSError) as error:
            sys.exit(user_message(error) or str(error))
        internals.trust_finished_jobs()
        internals.spare_temporary_files(self._keeps_intermediates)
        # A plugin counts only for the jobs that use it. Jobs in a conda environment have its
        # libraries, and not those of this process.
        code = bearing_on_values(self.start["software"]) | {"plugins": ""}, called.deployed
        self.states = States(self.work)
        self.keyed = Keys(called.rule, code, self.start["inputs"], self.states, called.forced)
        self.series: dict[str, Series] = {}
        self._contents: list[Callable[[], dict[str, str]]] = []

    @cached_property
    def plan(self) -> dict[str, Any]:
        """What the checkpoint `plan` wrote."""
        return read_json(self.work / self.keyed.path("plan"))

    def publishes(self, contents: Callable[[], dict[str, str]]) -> Callable[[], dict[str, str]]:
        """Decorates a function that gives the working file behind some paths of the release."""
        self._contents.append(contents)
        return contents

    @cached_property
    def contents(self) -> dict[str, str]:
        """The working file behind each path of the release."""
        return {name: path for some in self._contents for name, path in some().items()}

    @cached_property
    def notes(self) -> list[str]:
        """The notes of every job that the release stands on. The plan's matter most."""
        made = self.keyed.lineage([self.keyed.path("plan"), *self.contents.values()])
        found = dict.fromkeys([self.keyed.path("plan", "notes"), *made])
        wanted = (one for one in found if one.startswith("notes/") and not _OF_A_MEMBER.search(one))
        return [ancient(str(path)) for path in wanted]

    def suffix(self, targets: str) -> str:
        """The suffix of the published files of a set of targets."""
        if not self.config.targets[targets].grid:
            return "parquet"
        return "zarr" if self.config.output.grid_format == "zarr" else "nc"

    def tidy(self) -> None:
        """After a whole build, delete what it does not stand on."""
        if "plan" in vars(self) and Path(stamp := self.keyed.path("publish")).exists():
            self.states.remember()
            workspace.tidy(self.results, self.keyed.lineage([stamp]) + self.plan["pieces"])
            if not self._called.deployed:
                finished.remember(self.config, self.start, stamp)

    def bulky(self, path: str) -> str:
        """Marks an output that is deleted after use, unless intermediates are kept."""
        return path if self.config.output.keep_intermediates else temp(path)

    def _keeps_intermediates(self, wildcards: Any) -> bool:
        layout = self.config.targets[self.targets(wildcards)].layout
        return self.config.output.keeps_intermediates(layout, self.tiles(wildcards)[-1][1])

    def in_turn(self, priority: int) -> Callable[[Any], float]:
        """A priority that falls a little with the year and the member.

        One year is then finished, and its intermediates deleted, before the next is begun.
        """
        return lambda job: priority - int(job.year) / 1e4 - int(job.get("member", 0)) / 1e7

    # Input and params functions, for wildcards with `series` or `targets`, `year` and `tile`.

    def targets(self, wildcards: Any) -> str:
        return wildcards.get("targets") or self.series[wildcards["series"]].targets

    def sites(self, wildcards: Any) -> str:
        return self.keyed.path("prepare_targets", targets=self.targets(wildcards))

    def tiles(self, wildcards: Any) -> list[list[int]]:
        return self.plan["tiles"][self.targets(wildcards)]

    def each_tile(self, wildcards: Any) -> list[Any]:
        tiles = range(len(self.tiles(wildcards)))
        return [as_wildcards({**wildcards, "tile": str(tile)}) for tile in tiles]

    def rows(self, wildcards: Any) -> list[int]:
        return self.tiles(wildcards)[int(wildcards.tile)]

    def year(self, wildcards: Any) -> dict[str, Any]:
        series = wildcards.get("series")
        return (self.series[series].years() if series else self.plan["years"])[wildcards.year]

    def dates(self, wildcards: Any) -> list[str]:
        return self.year(wildcards)["dates"]

    def records(self, wildcards: Any) -> list[str]:
        """A year's stations, and then the pieces of any guides."""
        return list(map(ancient, self.plan["years"][wildcards.year]["records"]))

    def daily_files(self, wildcards: Any, stages: Iterable[Stage]) -> list[str]:
        """The files of the weather and of some stages: of the job's tile, or else of all tiles."""
        makers = [self.series[wildcards["series"]].weather]
        makers += [self.keyed(f"estimate_{stage.name}") for stage in stages]
        tiles = [as_wildcards(wildcards)] if wildcards.get("tile") else self.each_tile(wildcards)
        return [file(tile) for file in makers for tile in tiles]

    def calibration(self, part: str) -> Callable[[Any], str]:
        return lambda _: ancient(self.plan["calibration"][part])

    def threads(self, wildcards: Any) -> int:
        """A job's share of the cores: one, where there are jobs enough to fill them."""
        jobs = len(self.plan["years"]) if wildcards.get("year") else 1
        jobs *= len(self.tiles(wildcards)) if wildcards.get("tile") else 1
        return max(1, min(_MOST_THREADS, (self._called.cores or 4) // jobs))

    def half_the_cores(self, wildcards: Any) -> int:
        """For the stations' checks and the targets' terrain, which can run side by side."""
        return max(1, min(_MOST_THREADS, (self._called.cores or 4) // 2))

    def needs(
        self, cost: Cost | Callable[[Any], Cost], size: Callable[[Any], Size] | None = None
    ) -> dict[str, Callable]:
        """The resources of a rule's jobs, which grow with their size and with each attempt.

        The size is that of the job's year and tile, or else of its inputs, unless `size` gives it.
        """

        def job(wildcards: Any, inputs: Any) -> tuple[Cost, Size]:
            own = size(wildcards) if size else self._size(wildcards, inputs)
            return cost(wildcards) if callable(cost) else cost, own

        def mem_mb(wildcards: Any, input: Any, threads: int, attempt: int) -> int:
            return attempt * round(1.5 * Cost.megabytes(*job(wildcards, input), threads))

        def runtime(wildcards: Any, input: Any, attempt: int) -> int:
            return attempt * (5 + round(10 * Cost.seconds(*job(wildcards, input)) / 60))

        return {"mem_mb": mem_mb, "runtime": runtime}

    def _size(self, wildcards: Any, inputs: Any) -> Size:
        if not wildcards.get("year"):
            # Before the plan, all that is known is the bytes to be read.
            return Size(days=1, stations=sum(map(_bytes_when_read, inputs)) // 20)
        first, last = map(datetime.date.fromisoformat, self.dates(wildcards))
        start, stop = 0, 0
        if wildcards.get("series") or wildcards.get("targets"):
            tiles = self.tiles(wildcards)
            start, stop = self.rows(wildcards) if wildcards.get("tile") else (0, tiles[-1][1])
        return Size((last - first).days + 1, self.year(wildcards).get("stations", 0), stop - start)

    def _let_jobs_find_topomet(self) -> None:
        if self._called.deployed:
            # A conda environment has the libraries; topomet itself must be this very one.
            package = self.work / ".python" / "topomet"
            package.parent.mkdir(exist_ok=True)
            package.unlink(missing_ok=True)
            package.symlink_to(Path(topomet.__file__).parent)
            os.environ["PYTHONPATH"] = str(package.parent)

"""Running the Snakemake workflow from Python."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from topomet.core.errors import InputError
from topomet.core.files import atomic, key
from topomet.core.layout import WORK
from topomet.engine.forks import start_server
from topomet.engine.internals import run_snakemake
from topomet.releases.software import workflow_root

if TYPE_CHECKING:
    from topomet.config.root import Config


@dataclass(frozen=True)
class Launch:
    """How to run, which changes nothing in the results."""

    cores: str | None = None
    profile: str | None = None
    flags: Sequence[str] = ()
    """For Snakemake."""
    dry_run: bool = False

    def arguments(self) -> list[str]:
        root, profiles = workflow_root(), workflow_root() / "workflow" / "profiles"
        arguments = [f"--snakefile={root}/Snakefile", f"--workflow-profile={profiles}/default"]
        if profile := self.profile:
            bundled = (profiles / profile).is_dir() and not Path(profile).exists()
            arguments.append(f"--profile={profiles / profile if bundled else profile}")
        if self.cores and not re.fullmatch(r"all|[1-9]\d*", self.cores):
            raise InputError(f"--cores {self.cores}: give a number from 1 up, or `all`.")
        if self.cores or not profile:
            arguments.append(f"--cores={self.cores or 'all'}")
        return [*arguments, *["--dry-run"] * self.dry_run, *self.flags]

    def warm_up(self) -> None:
        """Let a spare core import the jobs' libraries while Snakemake starts."""
        if not self.dry_run:
            start_server(at_once=self.cores != "1")


def nothing_to_do(config: "Config", launch: Launch) -> bool:
    """Whether a plain run is known to find no job. If in doubt, Snakemake has to be asked."""
    from topomet.engine.finished import is_up_to_date
    from topomet.engine.workspace import claim
    from topomet.jobs.calibration import frozen_calibration

    if launch.flags or launch.profile or launch.dry_run:
        return False
    launch.arguments()  # these two raise before anything is written
    frozen = frozen_calibration(config)
    claim(config)
    return is_up_to_date(config, frozen)


def run_workflow(
    config: "Config", launch: Launch, watch: Callable[[logging.LogRecord], bool] = bool
) -> bool:
    """Run Snakemake, and say whether it succeeded.

    It runs in this process, so that the folder's lock lives and dies with the scheduler. `watch`
    sees each of its log records, and says whether Snakemake should show it.
    """
    from topomet.config.base import plain
    from topomet.engine.workspace import claim
    from topomet.jobs.calibration import frozen_calibration

    frozen_calibration(config)  # raises before anything is written
    if not launch.dry_run:
        claim(config)
    import yaml

    work = config.output.directory / WORK
    settings = {name: value for name, value in plain(config).items() if value is not None}
    # Jobs that wait in a cluster's queue read this copy, whatever happens to the user's file.
    copy = work / "configuration" / f"{key(settings)}.yaml"
    with atomic(copy) as partial:
        partial.write_text(yaml.safe_dump(settings, sort_keys=False), "utf-8")
    arguments = [f"--directory={work}", f"--configfile={copy}", *launch.arguments()]
    return run_snakemake(arguments, watch)

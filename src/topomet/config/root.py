"""The whole configuration."""

import datetime
from collections import Counter
from typing import Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from topomet.config.base import InputPath, Name, Period, Section, unknown
from topomet.config.exports import Export
from topomet.config.hourly import Hourly, Microclimate
from topomet.config.interpolation import Interpolation, Validation
from topomet.config.output import Output
from topomet.config.projections import Projection
from topomet.config.qc import QualityControl
from topomet.config.radiation import Pet, Radiation
from topomet.config.sources import Merge, Source
from topomet.config.targets import GridDefinition, Targets, Terrain
from topomet.core import limits
from topomet.core.variables import DEFAULT_OUTPUT


def _any_case(source: Any) -> Any:
    has_kind = isinstance(source, dict) and isinstance(source.get("kind"), str)
    return source | {"kind": source["kind"].lower()} if has_kind else source


def _within_limits(period: Period) -> Period:
    for day in filter(None, (period.start, period.end)):
        if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
            raise ValueError(
                f"{day} is outside the years that results can hold, {limits.FIRST_YEAR} to "
                f"{limits.LAST_YEAR}. Correct it, or leave it out."
            )
    return period


class Config(Section):
    """A dataset's configuration. Only `name`, `sources` and `targets` are required."""

    name: str
    """The dataset's title."""
    period: Annotated[Period, AfterValidator(_within_limits)] = Period()
    """The days to build. By default, all that the sources have."""
    sources: Annotated[list[Annotated[Source, BeforeValidator(_any_case)]], Field(min_length=1)]
    """Where the station records come from."""
    downloads: Literal["missing", "offline", "refresh"] = "missing"
    """Whether services are asked for what is not yet held, for nothing, or (as `topomet refresh`
    sets it) for recent days again."""
    today: datetime.date | None = None
    """The day on which the inputs count as read, for stray dates and provisional days. By default
    the clock's. `topomet rebuild` sets the release's."""
    merge: Merge = Merge()
    terrain: Terrain = Terrain()
    targets: Annotated[dict[Name, Targets], Field(min_length=1)]
    """Where weather is wanted, by a name of your choice."""
    qc: QualityControl = QualityControl()
    interpolation: Interpolation = Interpolation()
    validation: Validation = Validation()
    calibration: InputPath | None = None
    """The results folder, release or `calibration.json` of an earlier build, whose calibration is
    used in place of a new one."""
    radiation: Radiation = Radiation()
    pet: Pet = Pet()
    projections: list[Projection] = Field(default_factory=list)
    hourly: Hourly | None = None
    microclimate: Microclimate | None = None
    output: Output = Field(default_factory=cast(Any, dict))  # validated, so its path is resolved
    exports: list[Export] = Field(default_factory=list)
    """The results again in other layouts: each the name of a format, or its settings."""

    def series(self) -> list[tuple[str, str | None]]:
        """The targets and the projection of each daily series, with None for the past."""
        future = [(at, one.name) for one in self.projections for at in one.targets or self.targets]
        return [*((at, None) for at in self.targets), *future]

    @model_validator(mode="before")
    @classmethod
    def _bare_headings(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # A bare `hourly:` asks for the stage, and a bare `projections:` lists none.
        empty: dict[str, Any] = {"hourly": {}, "microclimate": {}, "projections": []}
        empty["exports"] = []
        return {name: empty.get(name) if item is None else item for name, item in given.items()}

    @model_validator(mode="after")
    def _names_fit_together(self) -> Self:
        projections = [projection.name for projection in self.projections]
        lists = {"sources": [source.name for source in self.sources], "projections": projections}
        lists["exports"] = [export.folder for export in self.exports]
        for section, names in (lists | {"targets": list(self.targets)}).items():
            name, times = max(Counter(map(str.lower, names)).items(), key=_count, default=("", 0))
            if times > 1:
                raise ValueError(f"{times} {section} are called '{name}'. Give each its own name.")
        stages = {"hourly": self.hourly, "microclimate": self.microclimate}
        users: list[tuple[str, Any]] = [*stages.items()]
        users += [("projections", projection) for projection in self.projections]
        users += [("exports", export) for export in self.exports]
        for section, user in users:
            for what, known in (("targets", self.targets), ("projections", projections)):
                for name in getattr(user, what, None) or ():
                    if name not in known:
                        raise ValueError(f"{section}: {unknown(what, name, known)}")
        for name, targets in self.targets.items():
            needs_heights = targets.polygons or isinstance(targets.grid, GridDefinition)
            if needs_heights and self.terrain.dem is None:
                raise ValueError(f"targets.{name} takes its heights from `terrain.dem`. Set that.")
        grids = {name: bool(targets.grid) for name, targets in self.targets.items()}
        for export in self.exports:
            export.check(grids, self.output.variables or [*DEFAULT_OUTPUT, "rsds_source"])
        return self


def _count(item: tuple[str, int]) -> int:
    return item[1]

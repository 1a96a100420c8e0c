"""The `exports:` section: the results again, in the layouts of other programs."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from topomet.config.base import ONE_OR_MORE, Name, Period, unknown
from topomet.config.hourly import Scope

_TEMPERATURE_AND_RAIN = ("tasmin", "tasmax", "pr")

MODEL_NEEDS = {
    "meteoland": (),
    "medfate": _TEMPERATURE_AND_RAIN,
    "swatplus": (),
    "dssat": (*_TEMPERATURE_AND_RAIN, "rsds"),
    "biome-bgc": (*_TEMPERATURE_AND_RAIN, "tas", "hurs", "rsds_slope"),
}
"""For each model, the variables in which it cannot take a gap."""

FORMATS = ("csv", "netcdf", "netcdf-daily", "geotiff", *MODEL_NEEDS)


def _known_format(name: Any) -> Any:
    if name not in FORMATS:
        raise ValueError(unknown("format", name, FORMATS))
    return name


_Names = Annotated[list[Name], ONE_OR_MORE]


class Export(Scope):
    """One export, published as `exports/<name>/<targets>/`."""

    format: Annotated[Literal[FORMATS], BeforeValidator(_known_format)]  # type: ignore[valid-type]
    """A general format, or the model whose input files are wanted."""
    name: Name | None = None
    """By default, that of the format. Two exports of one format each need a name."""
    targets: _Names | None = None
    """By default, all that suit the format: grids for `geotiff`, any for NetCDF, and points and
    polygons for the rest. A grid that is named here gets a series for each cell."""
    period: Period = Period()
    """By default, every day."""
    variables: Annotated[_Names, Field(min_length=1)] | None = None
    """For the general formats. By default, all that the results have."""

    @property
    def folder(self) -> str:
        return self.name or self.format

    def takes(self, targets: str, is_grid: bool, projection: str | None = None) -> bool:
        """Whether it is made for these targets, in the past or in a projection."""
        suits = self.format.startswith("netcdf") or is_grid == (self.format == "geotiff")
        return (suits or self.targets is not None) and self.covers(targets, projection)

    def check(self, grids: dict[str, bool], variables: list[str]) -> None:
        """Raise if a dataset cannot give it. `grids` says of each set of targets if it is one."""
        covered = [name for name, is_grid in grids.items() if self.takes(name, is_grid)]
        if self.format == "geotiff" and not (covered and all(grids[name] for name in covered)):
            raise ValueError("exports: `geotiff` is for grids only. Name one in its `targets`.")
        if not covered:
            raise ValueError(
                f"exports: `{self.format}` finds no points or polygons. "
                "For a series at each cell of a grid, name the grid in its `targets`."
            )
        for name in self.variables or MODEL_NEEDS.get(self.format, ()):
            if name.removesuffix("_lower").removesuffix("_upper") not in variables:
                raise ValueError(
                    f"exports: `{self.folder}` needs '{name}', which is not among the results: "
                    f"{', '.join(variables)}. Add it to `output.variables`."
                )

    @model_validator(mode="before")
    @classmethod
    def _format_alone(cls, given: Any) -> Any:
        return {"format": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _models_choose_their_variables(self) -> Self:
        if self.variables and self.format in MODEL_NEEDS:
            raise ValueError(f"`{self.format}` has a fixed set of variables. Remove `variables`.")
        return self

"""What the hourly and microclimate stages cost. The figures are from `benchmarks.hourly`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from topomet.config.hourly import products
from topomet.config.root import Config
from topomet.engine.costs import Cost

COSTS = {
    "hourly": Cost(start=1.0, site_day=20_000, thread_memory=250),
    "microclimate": Cost(start=1.5, site_day=35_000, thread_memory=250),
    "degree_days": Cost(start=1.0, site_day=500),
}
_BYTES_A_VALUE = 1.6


@dataclass(frozen=True)
class Derived:
    """One product of one daily series."""

    folder: str
    targets: str
    days: int
    cost: Cost
    values: int
    """In its files."""

    @property
    def bytes(self) -> float:
        return _BYTES_A_VALUE * self.values


def derived(
    config: Config, places: Mapping[str, int], days: Mapping[str | None, int]
) -> Iterator[Derived]:
    """Every product asked for.

    `places` are the numbers of points, polygons or cells by set of targets. `days` are by
    projection, with None for the past.
    """
    # Imported here, since the Snakefile reads this module.
    from topomet.hourly.variables import HOURLY, degree_day_variables, microclimate_variables

    hourly, ground = config.hourly, config.microclimate
    a_day = {"hourly": 24 * len((hourly and hourly.variables) or HOURLY)}
    if ground:
        a_day["microclimate"] = 24 * len(microclimate_variables(ground))
        a_day["degree_days"] = len(degree_day_variables(ground))
    for targets, name in config.series():
        for product in products(hourly, ground, targets, name):
            has_soil = product == "degree_days" and ground and any(ground.heat_levels.values())
            yield Derived(
                f"{product}/projections/{name}/{targets}" if name else f"{product}/{targets}",
                targets,
                days[name],
                COSTS["microclimate" if has_soil else product],
                a_day[product] * days[name] * places[targets],
            )

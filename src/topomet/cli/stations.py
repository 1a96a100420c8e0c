"""The command that lists what a source offers."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from topomet.core.errors import InputError
from topomet.core.parts import Service, parts

if TYPE_CHECKING:
    import pandas as pd

_EVERYWHERE = "-180,-90,180,90"


def stations(
    source: Annotated[str, typer.Argument(help="A configuration file, or one of {Service}.")],
    box: Annotated[
        str | None, typer.Option(help="List those in WEST,SOUTH,EAST,NORTH (degrees) instead.")
    ] = None,
    everywhere: Annotated[
        bool, typer.Option("--all", help="Also those that the configuration does not choose.")
    ] = False,
    url: Annotated[str | None, typer.Option(help="The base address of a named service.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a CSV file instead of printing.")
    ] = None,
) -> None:
    """List the stations of a service, or those that a configuration chooses."""
    from topomet.core.files import atomic
    from topomet.releases.folder import require_outside_releases

    box = box or (_EVERYWHERE if everywhere else None)
    if source.lower() in parts(Service):
        table = _of_service(source.lower(), box, url)
    elif not Path(source).is_file():
        raise InputError(
            f"{source}: is neither a configuration file nor a service.\n"
            f"The services are {', '.join(parts(Service))}."
        )
    elif url:
        raise InputError(f"--url goes with the name of a service. In {source}, set `url`.")
    else:
        table = _of_configuration(Path(source), box)
    years = table.filter(["first_year", "last_year"])
    table = table.round({"lon": 5, "lat": 5}).assign(**years.astype("Int64"))
    if output:
        require_outside_releases(output)
        with atomic(output) as partial:
            table.to_csv(partial, index=False)
        print(f"Wrote {len(table):,} stations to {output}.")
    else:
        print(table.astype("string").fillna("").to_string(index=False))


def _of_service(kind: str, box: str | None, url: str | None) -> "pd.DataFrame":
    from topomet.sources import list_stations

    settings = _checked(kind=kind, box=box, **({"url": url} if url else {}))
    with tempfile.TemporaryDirectory() as raw:
        return list_stations(settings, raw=Path(raw))


def _of_configuration(path: Path, box: str | None) -> "pd.DataFrame":
    import pandas as pd

    from topomet.config.load import load_config
    from topomet.sources import list_stations
    from topomet.terrain.targets import joint_extent

    config = load_config(path)
    dem, raw = config.terrain.dem, config.output.directory / "raw"
    extent: Any = joint_extent(config.targets, dem if isinstance(dem, Path) else None)
    tables = []
    for source in config.sources:
        if box and source.kind != "files":
            source = _checked(**source.model_dump() | {"ids": None, "box": box})
        tables.append(list_stations(source, raw=raw, period=config.period, extent=extent))
    return pd.concat(tables)


def _checked(box: str | None, **settings: Any) -> Any:
    """Validate a service's settings. Only those from the command line can be wrong."""
    from pydantic import TypeAdapter, ValidationError

    from topomet.config.sources import any_source

    try:
        sides = box and box.replace(",", " ").split()
        return TypeAdapter(any_source()).validate_python({**settings, "box": sides})
    except ValidationError as error:
        found = error.errors()[0]
        reason = found.get("ctx", {}).get("error", "must be four numbers: WEST,SOUTH,EAST,NORTH.")
        raise InputError(f"--{found['loc'][1]}: {reason}") from None

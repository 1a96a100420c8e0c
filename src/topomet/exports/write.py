"""The one way to write any format."""

from pathlib import Path

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import atomic, scratch
from topomet.core.parts import Exporter, parts
from topomet.exports.selection import Selection
from topomet.releases.folder import require_outside_releases


def write_export(source: Selection, format: str, folder: Path) -> None:
    """Write the files of a format into a new folder."""
    folder.mkdir()
    parts(Exporter)[format].call(source=source, dataset=source.dataset, folder=folder)


def add_export(source: Selection, format: str, folder: Path, overwrite: bool = False) -> list[str]:
    """Export into a user's folder, which may hold a model's other files. Returns the new names.

    The files appear only once all are written, so a refusal leaves the folder as it was.
    """
    real = folder.resolve()
    require_outside_releases(folder)
    if not real.exists():
        with atomic(real) as partial:
            write_export(source, format, partial)
        return _names(real)
    if not real.is_dir():
        raise InputError(f"{folder}: is a file.\nAn export is a folder: name one.")
    with scratch(real) as partial:
        write_export(source, format, partial)
        names = _names(partial)
        if not overwrite and (taken := [name for name in names if (real / name).exists()]):
            raise InputError(
                f"{folder}: already has {notes.some(taken)}.\n"
                "Choose another folder, or add `--overwrite`."
            )
        for name in names:
            (partial / name).replace(real / name)
    return names


def _names(folder: Path) -> list[str]:
    return sorted(file.name for file in folder.iterdir())

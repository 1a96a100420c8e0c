"""The stored intermediates: a model's extracted cells, and the trained state. Both are HDF5."""

import json
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from topomet.config.projections import Correction
from topomet.core import notes
from topomet.core.files import require_format
from topomet.core.slices import blocks
from topomet.core.variables import Weather
from topomet.correction.training import Trained
from topomet.gridded.cells import Mix, Sampling
from topomet.gridded.files import ModelFiles

FORMAT_VERSION = 1
_VALUES_AT_ONCE = 30_000_000


def write_extracted(
    path: Path, model: ModelFiles, sites: pd.DataFrame, dates: pd.DatetimeIndex, sampling: Sampling
) -> None:
    """Store the series of the cells that `sites` draw on, each cell once, and each site's mix."""
    with _created(path) as file:
        file["days"] = dates.to_numpy("datetime64[D]").astype(np.int64)
        for name, whole in model.mixes(sites, sampling).items():
            cells, mix = whole.needed()
            group = file.create_group(f"variables/{name}")
            group["cells"], group["weights"] = mix.cells.astype(np.int32), mix.weights
            stored = group.create_dataset("values", (len(cells), len(dates)), "f4")
            length, gaps = max(_VALUES_AT_ONCE // len(cells), 1), 0
            for days in blocks(slice(0, len(dates)), length):
                stored[:, days] = values = model.series[name].read(cells, dates[days])
                gaps += int(np.isnan(values).sum())
            notes.count(f"cell-days of {name} missing in the files of a projection", gaps)


class Extracted:
    """A stored file of a model's series at the cells that some targets draw on."""

    def __init__(self, path: str | Path) -> None:
        file = _opened(path)
        self.dates = pd.DatetimeIndex(file["days"][:].astype("datetime64[D]"))
        self._groups = dict(file["variables"])

    def read(self, rows: slice, dates: pd.DatetimeIndex) -> Weather:
        """The series of a range of sites, on a run of the stored `dates`."""
        first, weather = self.dates.get_loc(dates[0]), {}
        for name, group in self._groups.items():
            cells, mix = Mix(group["cells"][rows], group["weights"][rows]).needed()
            weather[name] = mix.apply(group["values"][cells, first : first + len(dates)])
        return weather


def write_trained(path: Path, rows: slice, parts: Iterable[Trained]) -> None:
    """Store consecutive blocks of sites, which together are `rows` of their targets."""
    with _created(path) as file:
        file.attrs["first_row"], at = rows.start, 0
        for block in parts:
            if not at:
                file.attrs["settings"] = block.settings.model_dump_json()
                file.attrs["methods"] = json.dumps(block.methods)
                for name, values in block.state.items():
                    file.create_dataset(name, (rows.stop - rows.start, *values.shape[1:]), "f4")
            for name, values in block.state.items():
                file[name][at : at + len(values)] = values
            at += len(values)


def read_trained(path: str | Path, rows: slice) -> Trained:
    with _opened(path) as file:
        own = slice(rows.start - file.attrs["first_row"], rows.stop - file.attrs["first_row"])
        return Trained(
            Correction.model_validate_json(file.attrs["settings"]),
            json.loads(file.attrs["methods"]),
            {name: values[own] for name, values in file.items()},
        )


def _created(path: Path) -> h5py.File:
    file = h5py.File(path, "w", locking=False)
    file.attrs["topomet_format"] = FORMAT_VERSION
    return file


def _opened(path: str | Path) -> h5py.File:
    file = h5py.File(path, "r", locking=False)
    require_format(path, file.attrs.get("topomet_format"), FORMAT_VERSION)
    return file

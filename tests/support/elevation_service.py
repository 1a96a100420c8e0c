"""A bucket of the Copernicus DEM on loopback, with made-up tiles laid out as the real ones."""

import functools
import re

import numpy as np
from affine import Affine
from rasterio.io import MemoryFile

from support.loopback import Answer, Server
from support.weather_services import relief


def tile_name(metres, lon, lat):
    corner = f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"
    return f"Copernicus_DSM_COG_{metres // 3}_{corner}_DEM"


def tile_transform(lon, lat, rows):
    """The first cell is centred on the north-west corner. Columns thin out from 50°."""
    down, across = 1 / rows, (1.5 if lat >= 50 else 1) / rows
    return Affine(across, 0, lon - across / 2, 0, -down, lat + 1 + down / 2)


@functools.cache
def _tile(lon, lat, rows, heights):
    transform = tile_transform(lon, lat, rows)
    columns = round(1 / transform.a)
    x, y = np.meshgrid(lon + np.arange(columns) / columns, lat + 1 - np.arange(rows) / rows)
    layout = {"crs": "EPSG:4326", "transform": transform, "dtype": "float32", "tiled": True}
    with MemoryFile() as file:
        with file.open("GTiff", columns, rows, 1, **layout, compress="deflate", predictor=3) as tif:
            tif.write(heights(x, y).astype("float32"), 1)
        return file.read()


class Bucket(Server):
    """It holds the tiles with the south-west corners `land`, of fewer `rows` than real ones."""

    def __init__(self, metres=90, land=((-4, 40), (-3, 40)), rows=120, heights=relief):
        super().__init__()
        self.tiles = {tile_name(metres, *corner): (*corner, rows, heights) for corner in land}
        self.lost = set()

    def answer(self, request):
        if request.path == "/tileList.txt":
            return Answer("".join(f"{name}\r\n" for name in self.tiles).encode())
        asked = re.fullmatch(r"/(\w+)/\1\.tif", request.path)
        if not asked or asked[1] not in self.tiles.keys() - self.lost:
            return Answer(b"<Error><Code>NoSuchKey</Code></Error>", 404)
        body = _tile(*self.tiles[asked[1]])
        if part := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("Range", "")):
            first, last = int(part[1]), min(int(part[2]), len(body) - 1)
            sent = {"Content-Range": f"bytes {first}-{last}/{len(body)}"}
            return Answer(body[first : last + 1], 206, sent)
        return Answer(body)

"""A user's geoid grid, as GeoTIFF, GTX or rows of latitude, longitude and height. PROJ interpolates it."""

import re
import struct
import tempfile
from pathlib import Path

import numpy as np

from computations.arrays import Array
from computations.errors import InputError

_GTX = struct.Struct(">4d2i")


def grid_kind(head: bytes, size: int) -> str:
    """From a file's first bytes: "tif", "gtx" or nothing."""
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "tif"
    rows, columns = _GTX.unpack_from(head)[4:] if len(head) >= _GTX.size else (0, 0)
    return "gtx" if min(rows, columns) > 0 and size == _GTX.size + 4 * rows * columns else ""


def _from_rows(name: str, data: bytes) -> bytes:
    number = rb"([-+]?\d+(?:[.,]\d+)?)"
    lines = re.findall(rb"(?m)^[ \t]*" + rb"[ \t;]+".join([number] * 3) + rb"\s*$", data) or re.findall(
        rb"(?m)^" + rb", ?".join([number.replace(b",", b"")] * 3), data
    )
    rows = np.array([[float(cell.replace(b",", b".")) for cell in line] for line in lines]).reshape(-1, 3)
    (latitudes, i), (longitudes, j) = (np.unique(rows[:, n], return_inverse=True) for n in (0, 1))
    regular = all(
        len(nodes) > 1 and np.ptp(np.diff(nodes)) < 0.02 * np.diff(nodes).min() for nodes in (latitudes, longitudes)
    )
    if not regular or np.abs(latitudes).max() > 90 or len(latitudes) * len(longitudes) > 20 * len(rows):
        raise InputError(
            "it is no geoid grid. Give a GeoTIFF, a GTX file, or evenly spaced rows of latitude, longitude and height.",
            name,
        )
    values = np.full((len(latitudes), len(longitudes)), -88.8888, ">f4")  # the format's "no value"
    # Some agencies fill the nodes beyond their border with zero, which is no height where the geoid is far from it.
    filled = (rows[:, 2] == 0) & (np.abs(rows[:, 2][rows[:, 2] != 0]).min(initial=np.inf) > 1) & rows[:, 2].any()
    values[i[~filled], j[~filled]] = rows[~filled, 2]
    return (
        _GTX.pack(latitudes[0], longitudes[0], np.diff(latitudes).mean(), np.diff(longitudes).mean(), *values.shape)
        + values.tobytes()
    )


class Geoid:
    def __init__(self, name: str, data: bytes) -> None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        self.name, kind = name, grid_kind(data, len(data))
        # PROJ opens grids by path, and tells GTX by its extension.
        self._folder = tempfile.TemporaryDirectory(prefix="geoweb-grid-", ignore_cleanup_errors=True)
        path = Path(self._folder.name) / f"geoid.{kind or 'gtx'}"
        path.write_bytes(data if kind else _from_rows(name, data))
        try:
            self._shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
        except ProjError:
            raise InputError("PROJ cannot read it as a geoid grid. Check that it is whole.", name) from None

    def above_ellipsoid(self, latitude: Array, longitude: Array) -> Array:
        heights = self._shift.transform(longitude, latitude, np.zeros(len(latitude)))[2]
        if (outside := ~(np.abs(heights) < 200)).any():
            place = f"{latitude[outside][0]:.4f}°, {longitude[outside][0]:.4f}°"
            raise InputError(f"the grid has no value at {place}. Use one that covers the points.", self.name)
        return heights

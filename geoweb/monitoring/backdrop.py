"""A site plan or an orthophoto with its world file, turned north up."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from computations.arrays import Array
from computations.errors import InputError
from geoweb.site.files import keep
from geoweb.site.images import decoded

LONGEST_SIDE = 3000
LONGEST_WORLD_FILE = 1000


def _world(file: Any) -> Array | None:
    """From pixel corners to east and north. The file's six numbers refer to the middle of the first pixel."""
    data = file.read(LONGEST_WORLD_FILE + 1)
    file.seek(0)
    try:
        text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig")
        a, d, b, e, c, f = np.asarray_chkfinite([float(word.replace(",", ".")) for word in text.split()])
    except ValueError:
        return None
    if not 1e-12 < abs(a * e - b * d) < 1e8:
        raise InputError("its pixels have no likely size. Check the first four numbers.", file.name)
    return np.array([[a, b, c - (a + b) / 2], [d, e, f - (d + e) / 2], [0, 0, 1]])


def placed(files: Sequence[Any], places: Array | None) -> tuple[str, dict[str, float]]:
    """The picture's name in the storage, and its bounds. `places` are the points' north and east, where known."""
    worlds = [_world(file) for file in files]
    pictures = [file for file, world in zip(files, worlds, strict=True) if world is None]
    if len(files) != 2 or len(pictures) != 1:
        raise InputError(
            "Choose two files together: the picture, and its world file of six numbers (.pgw, .jgw or .tfw)."
        )
    image, size = decoded(pictures[0].name, pictures[0], LONGEST_SIDE)
    world = next(own for own in worlds if own is not None) @ np.diag([size[0] / image.width, size[1] / image.height, 1])
    corners = world @ [[0, image.width] * 2, [0, 0, image.height, image.height], [1] * 4]
    (west, south, _), (east, north, _) = corners.min(axis=1).tolist(), corners.max(axis=1).tolist()
    if (
        places is not None
        and len(places)
        and not ((places >= [south, west]) & (places <= [north, east])).all(axis=1).any()
    ):
        raise InputError(
            f"The picture covers east {west:.0f} to {east:.0f} and north {south:.0f} to {north:.0f}, where no "
            "point lies. "
            "Check that its world file is in the project's coordinate system, with east first."
        )
    pixel = max(np.sqrt(abs(np.linalg.det(world))), max(east - west, north - south) / (1.5 * LONGEST_SIDE))
    width, height = max(round((east - west) / pixel), 1), max(round((north - south) / pixel), 1)
    back = np.linalg.solve(world, [[(east - west) / width, 0, west], [0, (south - north) / height, north], [0, 0, 1]])
    upright, file = (
        image.transform((width, height), Image.Transform.AFFINE, back[:2].ravel().tolist(), Image.Resampling.BILINEAR),
        io.BytesIO(),
    )
    upright.save(file, "WEBP", quality=85)
    return keep("images", file), {"west": west, "south": south, "east": east, "north": north}

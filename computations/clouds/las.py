"""LAS and LAZ, through laspy."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np

from computations.arrays import Array
from computations.clouds.cloud import CHUNK, Chunk, Cloud
from computations.errors import InputError

FINEST, COARSEST = 1e-4, 1e-3  # metres: the steps in which coordinates are written
LARGEST = 2**31 - 1


class LasCloud(Cloud):
    format = "LAS"

    def __init__(self, name: str, opener: Callable[[], BinaryIO]) -> None:
        self.name, self._opener = name, opener
        with opener() as file, self._reading(file) as reader:
            self.header, self.count, size = reader.header, reader.header.point_count, file.seek(0, 2)
        header = self.header
        self.format = "LAZ" if header.are_points_compressed else "LAS"
        if not self.count:
            raise InputError("the cloud holds no points. Export it again.", name)
        held = (size - header.offset_to_point_data) // header.point_format.size
        if self.format == "LAS" and held < self.count:
            raise self._truncated(max(held, 0))
        if not (np.isfinite([header.scales, header.offsets]).all() and (header.scales > 0).all()):
            raise InputError("the cloud's header is damaged. Export it again.", name)
        with suppress(Exception):  # a CRS that cannot be read counts as none
            self.crs = header.parse_crs()

    def _truncated(self, held: int) -> InputError:
        return InputError(
            f"the cloud is truncated: it holds {held:,} of its {self.count:,} points. Copy or export it again.",
            self.name,
        )

    @contextmanager
    def _reading(self, file: BinaryIO) -> Iterator[Any]:
        import laspy

        try:
            with laspy.open(file, closefd=False) as reader:
                yield reader
        except InputError:
            raise
        except Exception as error:  # laspy and lazrs raise many kinds for a damaged file
            raise InputError(
                f"the cloud is truncated or damaged ({error}). Copy or export it again.", self.name
            ) from None

    def chunks(self) -> Iterator[Chunk]:
        read, header = 0, self.header
        with self._opener() as file, self._reading(file) as reader:
            for record in reader.chunk_iterator(CHUNK):
                xyz = np.empty((3, len(record)))
                for axis, name in enumerate("XYZ"):
                    np.multiply(record.array[name], header.scales[axis], out=xyz[axis])
                xyz += header.offsets[:, None]
                read += len(record)
                yield Chunk(xyz.T, record, read / header.point_count)
        if read < header.point_count:
            raise self._truncated(read)


def _with_crs(header: Any, crs: Any) -> None:
    """The old system's records go in any case, and so does a spatial index, which no longer holds."""
    import laspy

    for records in (header.vlrs, header.evlrs or []):
        records[:] = [own for own in records if own.user_id not in ("LASF_Projection", "liblas", "copc")]
    if crs is None:
        return
    if header.version.minor < 4 and not crs.is_compound and crs.to_epsg(100):
        header.add_crs(crs)
        return
    # GeoTIFF keys hold only an EPSG code, and WKT needs LAS 1.4, which has every older point format too.
    header.version = laspy.header.Version(1, 4)
    header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(_wkt(crs)))
    header.global_encoding.wkt = True


def _wkt(crs: Any) -> str:
    """LAS 1.4 asks for WKT 1, which cannot say everything."""
    with suppress(Exception):
        return crs.to_wkt("WKT1_GDAL") or crs.to_wkt()
    return crs.to_wkt()


class LasWriter:
    """With `like`, that cloud's format and every attribute are kept. Without, the usual attributes are."""

    def __init__(self, file: BinaryIO, compress: bool, middle: Array, crs: Any, like: Cloud | None) -> None:
        import laspy

        self._own_format = like is not None and like.header is not None
        header = copy.deepcopy(like.header) if like and like.header else laspy.LasHeader(version="1.4", point_format=7)
        scales = np.clip(header.scales, FINEST, COARSEST) if self._own_format else np.full(3, FINEST)
        if crs is not None and crs.is_geographic:
            scales[:2] = 1e-9  # degrees
        header.scales, header.offsets = scales, middle.round(2 if crs is not None and crs.is_geographic else 0)
        _with_crs(header, crs)
        self._header, self._writer = header, laspy.open(file, "w", header=header, do_compress=compress, closefd=False)

    def _record(self, chunk: Chunk) -> Any:
        import laspy

        if self._own_format:
            return laspy.PackedPointRecord(chunk.rest.array, self._header.point_format)
        record = laspy.PackedPointRecord.zeros(len(chunk.xyz), self._header.point_format)
        record["return_number"][:], record["number_of_returns"][:] = 1, 1
        if isinstance(chunk.rest, laspy.PackedPointRecord):
            for name in set(chunk.rest.point_format.dimension_names) & set(record.point_format.dimension_names):
                record[name] = np.asarray(chunk.rest[name])
        return record

    def write(self, chunk: Chunk, xyz: Array, source: int | None = None) -> None:
        record, header = self._record(chunk), self._header
        for axis, name in enumerate("XYZ"):
            steps = xyz[:, axis] - header.offsets[axis]
            steps /= header.scales[axis]
            if not max(-steps.min(), steps.max()) < LARGEST:
                raise InputError(
                    f"The cloud spans more than LAS can hold in steps of {header.scales[axis]:g}. Remove stray "
                    "points, or split it."
                )
            record.array[name] = np.rint(steps, out=steps)
        if source is not None:
            record["point_source_id"][:] = source
        self._writer.write_points(record)

    def close(self) -> None:
        if self._header.evlrs:
            self._writer.write_evlrs(self._header.evlrs)
        self._writer.close()

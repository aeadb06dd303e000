"""A network as gama-local XML, so that GNU Gama can check it."""

from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from computations.arrays import Array, factorised, members
from computations.axes import Axes
from computations.errors import InputError
from computations.formats.gama import TAGS
from computations.observations import ANGULAR, BEARINGS, COORDINATES, SPATIAL, VECTORS, Kind, Observations
from computations.points import Points, Role
from computations.units import ANGLES, GON

_TAG_OF = {kind: tag for tag, kind in TAGS.items()}
UNMEASURED = 1e3  # metres: the deviation of a plane vector's dz, which the format cannot leave out


def _point(name: str, xyz: Array, role: Array, used: Array) -> str:
    values = "".join(
        f' {letter}="{value:.6f}"' for letter, value in zip("xyz", xyz, strict=True) if not np.isnan(value)
    )
    fix = "".join(letter for letter, own, on in zip("xyz", role, used, strict=True) if on and own == Role.FIXED)
    adj = "".join(
        letter.upper() if own == Role.DATUM else letter
        for letter, own, on in zip("xyz", role, used, strict=True)
        if on and own != Role.FIXED
    )
    return f"<point id={quoteattr(name)}{values}" + f' fix="{fix}"' * bool(fix) + f' adj="{adj}"' * bool(adj) + "/>"


def _covariance(observations: Observations, rows: Array, units: Array) -> str:
    """A row of -1 is a part that was not measured."""
    sd = np.where(rows < 0, UNMEASURED, observations.sd[rows]) / units
    correlations = observations.correlations
    if correlations is None or not correlations[rows[rows >= 0]].nnz:
        return f'<cov-mat dim="{len(rows)}" band="0">{" ".join(f"{value:.10g}" for value in sd**2)}</cov-mat>'
    matrix = correlations[rows][:, rows].toarray() * np.outer(rows >= 0, rows >= 0) + np.eye(len(rows))
    band = int(np.max(np.subtract(*np.nonzero(matrix))))
    lines = (" ".join(f"{v:.12g}" for v in row[n : n + band + 1]) for n, row in enumerate(matrix * np.outer(sd, sd)))
    return f'<cov-mat dim="{len(rows)}" band="{band}">\n' + "\n".join(lines) + "\n</cov-mat>"


def _scalars(observations: Observations, rows: Array, axes: Axes, wrapper: str) -> Iterator[str]:
    yield f"<obs from={quoteattr(observations.station[rows[0]])}>" if wrapper == "obs" else f"<{wrapper}>"
    units = []
    for row in rows.tolist():
        kind, target = Kind(observations.kind[row]), quoteattr(observations.target[row])
        sense, value = (
            axes.sense if kind in BEARINGS else 1,
            observations.value[row] * observations.grid_scale[row] ** (kind == Kind.DISTANCE),
        )
        units.append(sense * ANGLES["cc"] if kind in ANGULAR else 1e-3)
        ends = f"bs={quoteattr(observations.backsight[row])} fs={target}" if kind == Kind.ANGLE else f"to={target}"
        heights = f' from_dh="{observations.instrument_height[row]:.5f}" to_dh="{observations.target_height[row]:.5f}"'
        yield (
            f"<{_TAG_OF[kind]} from={quoteattr(observations.station[row])} "
            if kind != Kind.DIRECTION
            else "<direction "
        ) + (
            f'{ends} val="{sense * value / GON % 400 if kind in ANGULAR else value:.8f}" '
            f'stdev="{observations.sd[row] / abs(units[-1]):.8g}"{heights * (kind in SPATIAL)}/>'
        )
    if observations.correlations is not None and observations.correlations[rows].nnz:
        yield _covariance(observations, rows, np.array(units))
    yield f"</{wrapper}>"


def _triples(observations: Observations, rows: Array, axes: Axes, vectors: bool) -> Iterator[str]:
    yield "<vectors>" if vectors else "<coordinates>"
    order: list[int] = []
    units: list[float] = []
    for own in members(factorised(observations.sighting[rows])[1]):
        parts = np.full(3, -1)
        parts[(observations.kind[rows[own]] - Kind.VECTOR_NORTH) % 3] = rows[own]
        parts, first = parts[axes.order], rows[own[0]]
        shown = np.flatnonzero((parts >= 0) | vectors)
        values = np.where(parts >= 0, observations.value[parts], 0) * axes.signs
        text = "".join(f' {"d" * vectors}{"xyz"[axis]}="{values[axis]:.6f}"' for axis in shown)
        station, target = quoteattr(observations.station[first]), quoteattr(observations.target[first])
        yield f"<vec from={station} to={target}{text}/>" if vectors else f"<point id={target}{text}/>"
        order += parts[shown].tolist()
        units += (1e-3 * axes.signs[shown]).tolist()
    yield _covariance(observations, np.array(order), np.array(units))
    yield "</vectors>" if vectors else "</coordinates>"


def write_gama(title: str, points: Points, used: Array, observations: Observations, axes: Axes, apriori: bool) -> bytes:
    """`used` flags the coordinates to declare. The observations must be reduced, and have deviations."""
    if observations.tilted.any() or (observations.are(*SPATIAL) & (observations.grid_scale != 1)).any():
        raise InputError("gama-local XML cannot hold tilted instruments, or a projection's scale in space.")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
        f'<network axes-xy="{axes.xy}" angles="{"left" if axes.clockwise else "right"}-handed">',
        f"<description>{escape(title)}</description>",
        '<parameters sigma-apr="1" conf-pr="0.95" tol-abs="1e6" '
        f'sigma-act="{"apriori" if apriori else "aposteriori"}"/>',
        "<points-observations>",
    ]
    xyz = axes.outward(np.where(used, points.xyz, np.nan))
    for row in np.flatnonzero(used.any(axis=1)):
        lines.append(_point(points.name[row], xyz[row], points.role[row, axes.order], used[row, axes.order]))
    levelled, vectors, coordinates = (
        observations.are(*kinds) for kinds in ((Kind.HEIGHT_DIFFERENCE,), VECTORS, COORDINATES)
    )
    sighted = np.flatnonzero(~(levelled | vectors | coordinates))
    for own in members(
        factorised(list(zip(observations.setup[sighted], observations.station[sighted], strict=True)))[1]
    ):
        lines += _scalars(observations, sighted[own], axes, "obs")
    if levelled.any():
        lines += _scalars(observations, np.flatnonzero(levelled), axes, "height-differences")
    for rows in (vectors, coordinates):
        lines += _triples(observations, np.flatnonzero(rows), axes, rows is vectors) if rows.any() else ()
    return "\n".join([*lines, "</points-observations>", "</network>", "</gama-local>", ""]).encode()

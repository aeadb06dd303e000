"""The steps that take a cloud's X, Y and Z to those of its copy.

A cloud's X and Y are a table's x and y as they stand, or its east and north where its columns are named so.
Where a coordinate system is written into the copy, X is east, as LAS demands.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from computations import units
from computations.arrays import Array
from computations.clouds import Cloud
from computations.crs import Located, resolve
from computations.errors import InputError
from computations.transformations import Transformation
from computations.transformations.geometry import far_outside
from geoweb.analyses.analysis import Job, Json
from geoweb.analyses.transformations import convert
from geoweb.analyses.transformations.fitting import SWAP, Sides, described
from geoweb.analyses.transformations.point_sets import as_json
from geoweb.analyses.transformations.saved import SavedFit


@dataclass
class Placement:
    steps: list[Callable[[Array], Array]] = field(default_factory=list)
    crs: Any = None
    data: Json = field(default_factory=lambda: {"warnings": []})
    parts: dict[str, Callable[[], bytes]] = field(default_factory=dict)

    def move(self, xyz: Array) -> Array:
        for step in self.steps:
            xyz = step(xyz)
        return xyz

    def turn(self, matrix: Array) -> None:
        if not np.array_equal(matrix, np.eye(3)):
            self.steps.append(Transformation(matrix).apply)

    def fitted(self, fit: SavedFit, east_first: bool) -> None:
        from_east_north = fit.axes.matrix @ SWAP
        self.turn(from_east_north if fit.named[0] else np.eye(3))
        self.steps.append(fit.transformation.apply)
        self.turn(from_east_north.T if fit.named[1] or east_first else np.eye(3))


def _check_place(sides: Sides, common: Array, sample: Array, notes: list[str]) -> None:
    sample = sample @ (sides.source.axes.matrix @ SWAP).T if sides.source.named else sample
    if np.isnan(common[:, :2]).any() or not far_outside(common[:, :2], sample[:, :2]).all():
        return
    if not far_outside(common[:, :2], sample[:, 1::-1]).any():
        raise InputError(
            "The cloud lies far from the common points, but on them with its X and Y swapped. Swap them (--swap-cloud)."
        )
    notes.append(
        "The cloud starts far outside the common points, where the fit's errors grow. Check that it is in the "
        "source's system."
    )


def _by_common_points(job: Job, placement: Placement, sample: Array, east_first: bool) -> None:
    if not ("source" in job.inputs and "target" in job.inputs):
        raise InputError("A fit needs the common points in both systems. Give a source and a target.")
    sides = Sides.of(job)
    fit = sides.fit(job.options.method, **job.options.choices())
    placement.data, placement.parts = described(fit, sides, job)
    placement.data["points"] = as_json(fit.common.name, fit.apply(fit.common.source), fit.axes)
    _check_place(
        sides,
        sides.source.points.xyz[sides.source.points.places(fit.common.name)],
        placement.move(sample),
        placement.data["warnings"],
    )
    named = (sides.source.named, sides.source.named if fit.axes == (2,) else sides.target.named)
    placement.fitted(SavedFit(sides.transformation(fit), sides.target.axes, named), east_first and fit.axes != (2,))


def _converted(job: Job, placement: Placement, source: str | None, sample: Array) -> None:
    placement.turn(SWAP)
    conversion = convert.conversion_of(job, source, placement.move(sample))
    if conversion.source.is_geocentric or conversion.target.is_geocentric:
        raise InputError(
            "A cloud is converted between map grids or latitudes and longitudes, not geocentric axes. Name "
            "another system."
        )
    placement.steps.append(conversion.apply)
    placement.turn(SWAP)
    placement.crs, placement.data["conversion"] = conversion.target, convert.described(conversion)
    placement.data["warnings"] += [
        warning.replace("set the axes (--axes en)", "swap them (--swap-cloud)") for warning in conversion.warnings
    ]


def system_named(name: str, east_north: Array, notes: list[str]) -> Any:
    """The system to write into a cloud, once it is sure that the cloud lies in it."""
    north_east = east_north[:, [1, 0, 2]]
    crs = resolve(name, east=north_east[:, 1])
    located = Located(crs)
    if located.looks_swapped(north_east):
        raise InputError(f"The points lie in {name} only with east and north swapped. Say where x points (--axes en).")
    located.checked(north_east, notes)
    return crs


def placement_of(job: Job, cloud: Cloud) -> Placement:
    """A fit, then a conversion, then a shift of heights, as far as the job asks for them."""
    options, placement, sample = job.options, Placement(), cloud.first()
    fresh, converts = (
        bool({"source", "target"} & set(job.inputs)),
        bool(options.to or options.from_ or "grid" in job.inputs),
    )
    if fresh and "fit" in job.inputs:
        raise InputError("Give either common points or a saved fit, not both.")
    if not (fresh or "fit" in job.inputs or converts or options.shift):
        raise InputError(
            "Nothing is to be done with the cloud. Give common points, a saved fit (--fit), two systems (--from "
            "and --to) or a shift (--shift)."
        )
    placement.turn(SWAP if options.swap_cloud else np.eye(3))
    keeps_plane = True
    if fresh:
        _by_common_points(job, placement, sample, converts or bool(options.crs))
        keeps_plane = options.method == "height"
    elif "fit" in job.inputs:
        saved = SavedFit.read(job.inputs["fit"][0], options.inverse)
        keeps_plane = saved.transformation.axes == (2,)
        named = (saved.named[0],) * 2 if keeps_plane else saved.named
        placement.fitted(replace(saved, named=named), (converts or bool(options.crs)) and not keeps_plane)
    own = cloud.crs if keeps_plane else None
    if converts:
        _converted(job, placement, options.from_ or (own.to_wkt() if own else None), sample)
    elif own is not None:
        placement.crs = own.to_2d()  # its heights are no longer those that it named
    elif options.crs:
        placement.crs = system_named(options.crs, placement.move(sample), placement.data["warnings"])
    if options.shift:
        placement.steps.append(Transformation(shift=np.array([0, 0, units.length(options.shift)])).apply)
    return placement

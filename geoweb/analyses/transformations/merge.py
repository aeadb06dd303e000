"""The analysis `merge`."""

import numpy as np

from computations import units
from computations.clouds import Cloud, merge, open_cloud
from computations.clouds.files import TEXT
from computations.errors import InputError, counted
from geoweb.analyses.analysis import Job, Json, Result
from geoweb.analyses.contents import bulk_kind
from geoweb.analyses.reading import Source
from geoweb.analyses.transformation_options import MergeOptions
from geoweb.analyses.transformations import point_sets, previews
from geoweb.analyses.transformations.placement import system_named
from geoweb.analyses.wording import amount, mm, provenance
from geoweb.reports.document import Beside, Block, Column, Document, Section, Table, Text, View

ANOTHER_DATUM = 0.5  # metres between two sources' heights


def _cloud(source: Source, job: Job, notes: list[str]) -> Cloud:
    if bulk_kind(source) == "cloud":
        return open_cloud(source.name, source.open)
    given = point_sets.read_points(source, job.options)
    xyz = given.axes.inward(given.points.xyz)[:, [1, 0, 2]]
    if np.isnan(xyz).any():
        raise InputError("some points lack x, y or z. Complete or remove them.", source.name)
    notes += given.notes
    return Cloud(source.name, xyz)


def compute(job: Job) -> Result:
    notes: list[str] = []
    clouds, cell = [_cloud(source, job, notes) for source in job.inputs["sources"]], units.length(job.options.cell)
    if len(clouds) < 2:
        raise InputError("Merging needs two or more clouds or point sets. Add another.")
    crs = system_named(job.options.crs, clouds[0].first(), notes) if job.options.crs else None
    path = job.output_named("merged.laz")
    merged, overlaps = merge(clouds, path, cell, crs, lambda stage, done: job.progress(stage, 0.95 * done)), []
    for overlap in merged.overlaps:
        differences, (first, second) = overlap.differences, (clouds[n].name for n in overlap.sources)
        figures = {
            "median": float(np.median(differences)),
            "mean": float(differences.mean()),
            "rms": float(np.sqrt(np.mean(differences**2))),
        }
        preview = np.c_[overlap.xy, differences][:: len(differences) // point_sets.MOST_DRAWN + 1].round(3).tolist()
        overlaps.append({"first": first, "second": second, "cells": len(differences), **figures, "preview": preview})
        if abs(figures["median"]) > ANOTHER_DATUM:
            notes.append(
                f"{second} lies {figures['median']:+.2f} m above {first}. Check that their heights are in one system."
            )
    data = {
        "sources": [previews.summarised(cloud.name, own) for cloud, own in zip(clouds, merged.sources, strict=True)],
        "overlaps": overlaps,
        "crs": merged.crs and merged.crs.name,
        "warnings": notes,
        "output": path.name,
        "products": [point_sets.product(path.name, "Merged cloud", path.name)],
    }
    return Result(
        data, {"output.prj": merged.crs.to_wkt().encode} if merged.crs and path.suffix.lower() in TEXT else {}
    )


def _overlaps(data: Json) -> list[Block]:
    if not data["overlaps"]:
        return [
            Text("No two sources cover the same cell, so nothing checks their heights against each other.", "warning")
        ]
    columns = [
        Column("Source"),
        Column("Less"),
        Column("Cells", decimals=0),
        *(Column(label, "mm", 0) for label in ("Median", "Mean", "RMS")),
    ]
    rows = [
        [own["second"], own["first"], own["cells"], *(mm(own[key]) for key in ("median", "mean", "rms"))]
        for own in data["overlaps"]
    ]
    note = (
        f"Mean heights on squares of {data['options']['cell']}. Slopes, plants and walls widen the spread; the median "
        "shows a common offset."
    )
    plans = [
        previews.by_height(f"overlap-{n}", f"{own['second']} less {own['first']}", own["preview"])
        for n, own in enumerate(data["overlaps"][:6])
    ]
    return [Table("overlaps", "Height differences where sources overlap", columns, rows, note), *plans]


def document(result: Result, view: View) -> Document:
    data, sources = result.data, result.data["sources"]

    def blocks() -> list[Block]:
        heights = previews.by_height("heights", "By height", [row for own in sources for row in own["preview"]])
        return [
            *point_sets.products(data),
            Beside([previews.by_source({own["name"]: own["preview"] for own in sources})], [heights]),
            previews.bounds_table(sources),
        ]

    summary = f"{counted(sum(own['count'] for own in sources), 'point')} from {len(sources)} sources merged" + (
        f" in {data['crs']}." if data["crs"] else "."
    )
    if data["overlaps"]:
        summary += (
            " Where they overlap, their heights differ by at most "
            f"{amount(1000 * max(abs(own['median']) for own in data['overlaps']))} mm in the median."
        )
    sections = [
        Section("cloud", "Merged cloud", blocks),
        Section("overlaps", "Overlaps", lambda: _overlaps(data)),
        Section("method", "Inputs", lambda: provenance(data, MergeOptions)),
    ]
    return Document("Merged cloud", summary, data["warnings"], sections, drawn=False, printed=2)

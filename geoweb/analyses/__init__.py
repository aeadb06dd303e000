"""The catalogue. The command, the API and the form of each analysis derive from its entry here."""

from dataclasses import replace

from computations.errors import InputError, quoted
from geoweb.analyses import transformation_options as _options
from geoweb.analyses.analysis import Analysis, Input, Job, Result
from geoweb.analyses.network_options import AdjustOptions, DisplacementOptions
from geoweb.analyses.reading import Source

__all__ = ["CATALOGUE", "Analysis", "Input", "Job", "Result", "Source", "analysis_named"]

_FILES = Input("files", "Files", "Points, sightings, levelling, vectors, or gama-local XML.", "survey", many=True)
_SOURCE = Input(
    "source", "Source", "Points in the system that they are to leave, or one set-up's sightings.", "points cycle"
)
_TARGET = Input("target", "Target", "The common points in the system that is wanted.", "points")
_POINTS = Input("points", "Points", "A point set.", "points")
_FIT = Input("fit", "Saved fit", "From an earlier transformation.", "fit")
_GRID = Input(
    "grid",
    "Geoid grid",
    "GeoTIFF, GTX, or rows of latitude, longitude and height.",
    "grid",
    optional=True,
    positional=False,
)
_LOADS = Input(
    "loads",
    "Loads",
    "A table of date and what drives the structure, such as water_level_m and temperature.",
    "loads",
    many=True,
    optional=True,
    positional=False,
)
_IN = "geoweb.analyses.transformations."

CATALOGUE = {
    analysis.name: analysis
    for analysis in (
        Analysis(
            "displacements",
            "Displacements",
            "Compare several cycles: what moved, how fast, and whether the reference held.",
            (_FILES, _LOADS),
            DisplacementOptions,
            "geoweb.analyses.displacements.result",
            document_module="geoweb.analyses.displacements.document",
        ),
        Analysis(
            "adjust",
            "Adjustment",
            "Adjust one cycle: coordinates, their precision, and blunders.",
            (_FILES,),
            AdjustOptions,
            "geoweb.analyses.networks",
        ),
        Analysis(
            "transform",
            "Transformation",
            "Fit on the points common to two systems, and transform all of the source.",
            (_SOURCE, _TARGET),
            _options.TransformOptions,
            _IN + "transform",
            ("method",),
            saves=("points", "fit", "pipeline"),
        ),
        Analysis(
            "compare",
            "Compare methods",
            "Fit by every method that applies, and rank them by leave-one-out error.",
            (_SOURCE, _TARGET),
            _options.CompareOptions,
            _IN + "compare",
        ),
        Analysis(
            "apply",
            "Saved fit",
            "Apply a saved fit to another point set, forwards or backwards.",
            (_FIT, _POINTS),
            _options.ApplyOptions,
            _IN + "saved",
            saves=("points",),
        ),
        Analysis(
            "convert",
            "Conversion",
            "Convert points between coordinate systems, with heights through a geoid grid.",
            (_POINTS, _GRID),
            _options.ConvertOptions,
            _IN + "convert",
            saves=("points",),
        ),
        Analysis(
            "depths",
            "Depths",
            "Reduce soundings to heights with a tide gauge.",
            (
                Input("soundings", "Soundings", "A table of time, x, y and depth.", "soundings"),
                Input("gauge", "Tide gauge", "A table of time and level.", "gauge"),
            ),
            _options.DepthOptions,
            _IN + "depths",
            saves=("points",),
        ),
        Analysis(
            "georeference",
            "Georeferencing",
            "Move a point cloud by a fit, a conversion or a shift of heights.",
            (
                *(replace(own, optional=True) for own in (_SOURCE, _TARGET)),
                Input("cloud", "Point cloud", "LAS, LAZ or XYZ.", "cloud"),
                replace(_FIT, optional=True, positional=False),
                _GRID,
            ),
            _options.GeoreferenceOptions,
            _IN + "georeference",
            ("method",),
            writes_file=True,
            saves=("fit", "pipeline"),
        ),
        Analysis(
            "merge",
            "Merge",
            "Join clouds and soundings of one system, and compare their heights.",
            (
                Input(
                    "sources", "Sources", "Clouds and point sets that stand in one system.", "cloud points", many=True
                ),
            ),
            _options.MergeOptions,
            _IN + "merge",
            writes_file=True,
        ),
    )
}


def analysis_named(name: str) -> Analysis:
    if name not in CATALOGUE:
        raise InputError(f"There is no analysis {quoted(name)}. Choose one of {', '.join(CATALOGUE)}.")
    return CATALOGUE[name]

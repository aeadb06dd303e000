"""The catalogue. The command, the API and the form of each analysis derive from its entry here."""

from computations.errors import InputError, quoted
from geoweb.analyses.analysis import Analysis, Input, Job, Result
from geoweb.analyses.network_options import AdjustOptions, DisplacementOptions
from geoweb.analyses.reading import Source

__all__ = ["CATALOGUE", "Analysis", "Input", "Job", "Result", "Source", "analysis_named"]

_FILES = Input("files", "Files", "Points, sightings, levelling, vectors, or gama-local XML.", "survey", many=True)

CATALOGUE = {
    analysis.name: analysis
    for analysis in (
        Analysis(
            "displacements",
            "Displacements",
            "Compare several cycles: what moved, how fast, and whether the reference held.",
            (_FILES,),
            DisplacementOptions,
            "geoweb.analyses.displacements",
        ),
        Analysis(
            "adjust",
            "Adjustment",
            "Adjust one cycle: coordinates, their precision, and blunders.",
            (_FILES,),
            AdjustOptions,
            "geoweb.analyses.networks",
        ),
    )
}


def analysis_named(name: str) -> Analysis:
    if name not in CATALOGUE:
        raise InputError(f"There is no analysis {quoted(name)}. Choose one of {', '.join(CATALOGUE)}.")
    return CATALOGUE[name]

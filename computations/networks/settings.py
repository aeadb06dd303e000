"""What the user decides about an adjustment."""

from dataclasses import dataclass, field
from typing import Literal

from computations.axes import Axes


@dataclass(frozen=True)
class Precision:
    """Standard deviations, in metres and radians, of observations that state none."""

    direction: float | None = None
    distance: float | None = None
    distance_ppm: float = 0.0  # a ratio, added to `distance` for each metre
    zenith: float | None = None  # the direction's by default
    levelling: float | None = None  # for one kilometre
    coordinate: float | None = None  # of observed coordinates and of vectors' parts


@dataclass(frozen=True)
class Settings:
    precision: Precision = field(default_factory=Precision)
    method: Literal["param", "trans"] = "param"
    snoop: bool = False
    confidence: float = 0.95
    apriori: bool = False  # report deviations from the stated precision, not scaled by σ₀
    plane: bool | None = None  # by default the dimension follows the control
    refraction: float | None = 0.13  # None leaves out curvature as well
    crs: str = ""
    to_grid: bool = False  # reduce distances to the projection plane of `crs`
    site_height: float | None = None  # above the ellipsoid, for `to_grid` where the points have no heights
    estimate_scale: bool = False
    estimate_constant: bool = False
    axes: Axes = field(default_factory=Axes)  # only for the wording of messages

    @property
    def level(self) -> float:
        return 1 - self.confidence

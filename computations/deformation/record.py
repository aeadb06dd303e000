"""A campaign's history as a few arrays: all that limits, forecasts and a dashboard need."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from computations.arrays import Array
from computations.deformation.alternative import Alternative
from computations.deformation.campaign import Campaign
from computations.deformation.derived import latest_positions
from computations.deformation.motion import Motion
from computations.deformation.times import SECONDS_A_YEAR, cycle_times, measured_at
from computations.findings.finding import Finding
from computations.series.course import Courses, courses_of
from computations.series.history import History
from computations.units import YEAR

LONGEST = 1000  # years: a time further off is none


@dataclass(frozen=True, eq=False)
class Record:
    """Metres and years, along north, east and up. Arrays go by cycle, then by mark; NaN is what was not measured."""

    names: Array
    places: Array
    reference: Array
    vectors: Array  # zero in a mark's own base cycle
    covariance: Array
    significant: Array
    factor: Array  # standard deviations to the edge of an interval
    years: Array  # NaN without dates, and then the rest is empty or NaN
    velocity: Array
    velocity_covariance: Array
    fits: Array  # by mark: its motion model was tested, and holds
    coefficients: Array  # by mark: of 1, t, ... and of its steps
    band: Array  # their covariance
    steps: Array  # by mark and cycle
    degree: Array
    profile: Array  # along and across the axis, and their deviations
    chainage: Array
    cycle_names: tuple[str, ...]
    base: int
    epoch: datetime.datetime | None  # the base cycle's time, from which all years count
    measured_at: Array  # the years of each coordinate
    origins: Array  # by mark and axis: the cycle that it is measured from
    position_covariance: Array  # of each cycle alone, where `covariance` is that of a displacement
    dof: Array  # of each displacement's variance factor; infinite where that is known
    level: float  # one less the confidence
    breaks: Array  # where a series passes to a replacement
    findings: tuple[Finding, ...]
    alternatives: tuple[Alternative, ...]
    _times: dict[float, datetime.datetime] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, campaign: Campaign) -> "Record":
        series, found, profile = campaign.series, campaign.displacements, campaign.profile
        start = np.isnan(found.vectors) & ~np.isnan(series.positions)
        vectors = np.where(start, 0, found.vectors)
        covariance = np.where(start[..., None] | start[..., None, :], 0, np.nan_to_num(found.covariance))
        cycles, marks = vectors.shape[:2]
        # A benchmark has no measured place, so it is drawn at its listed one.
        listed = np.fmax.reduce(series.marks.gathered([cycle.network.points.xyz for cycle in campaign.cycles], np.nan))
        measured = latest_positions(series)
        still = {
            "years": np.full(cycles, np.nan),
            "velocity": np.full(vectors.shape, np.nan),
            "velocity_covariance": np.zeros(covariance.shape),
            "fits": np.zeros(marks, bool),
            "coefficients": np.zeros((marks, 0, 3)),
            "band": np.zeros((marks, 0, 0)),
            "steps": np.zeros((marks, cycles), bool),
            "degree": np.array(-1),
        }
        times = cycle_times([cycle.survey for cycle in campaign.cycles])
        years = campaign.motion.years if campaign.motion else np.full(cycles, np.nan)
        kinematic: dict[str, Any] = (
            _moving(campaign, campaign.motion, vectors, covariance) if campaign.motion else still
        )
        return cls(
            names=np.array(campaign.names, dtype=str),
            places=np.where(np.isnan(measured), listed, measured),
            reference=campaign.reference,
            vectors=vectors,
            covariance=covariance,
            significant=found.significant,
            factor=np.array(series.scale.radius(1)),
            profile=np.concatenate([profile.values, profile.sd], axis=2) if profile else np.zeros((cycles, marks, 0)),
            chainage=profile.chainage if profile else np.zeros(0),
            cycle_names=tuple(cycle.survey.name for cycle in campaign.cycles),
            base=campaign.base,
            epoch=times[campaign.base] if times else None,
            measured_at=np.where(np.isnan(vectors), np.nan, measured_at(series.cycles, series.marks, years)),
            origins=found.origins,
            position_covariance=series.scale.variance * series.cofactors,
            dof=found.dof,
            level=series.scale.level,
            breaks=series.breaks,
            findings=campaign.findings,
            alternatives=campaign.alternatives,
            **kinematic,
        )

    @property
    def compared(self) -> list[int]:
        """The cycles but the base."""
        return [cycle for cycle in range(len(self.cycle_names)) if cycle != self.base]

    @property
    def days(self) -> float:
        """The record's length; NaN without dates."""
        return float(np.ptp(self.years)) * YEAR

    @cached_property
    def measured(self) -> Array:
        """By mark: whether any cycle measures its plan position, its height, and anything at a known time."""
        ever = ~np.isnan(self.vectors).all(axis=0)
        return np.column_stack([ever[:, 0], ever[:, 2], ~np.isnan(self.measured_at).all(axis=(0, 2))])

    @cached_property
    def history(self) -> History:
        fewest = self.dof.min(initial=np.inf)
        usual = float(np.median(self.dof)) if np.isfinite(fewest) else np.inf
        return History(
            vectors=self.vectors,
            covariance=self.position_covariance,
            years=self.measured_at,
            breaks=self.breaks,
            dof=max(round(usual), 1) if np.isfinite(usual) else None,
            level=self.level,
        )

    @cached_property
    def courses(self) -> Courses:
        """As of the last cycle. No limit changes them, so they are worked out once."""
        return courses_of(self.history)

    def time_at(self, years: float | None) -> datetime.datetime | None:
        if self.epoch is None or years is None or not abs(years) < LONGEST:
            return None
        if years not in self._times:
            self._times[years] = self.epoch + datetime.timedelta(seconds=round(years * SECONDS_A_YEAR))
        return self._times[years]

    def fitted(self, marks: Array, years: Array) -> tuple[Array, Array]:
        """By mark and time: the fitted displacement, and its covariance."""
        degree, terms = int(self.degree), self.coefficients.shape[1]
        basis = np.zeros((len(marks), len(years), terms))
        basis[:, :, : degree + 1] = years[:, None] ** np.arange(degree + 1)
        passed = self.steps[marks].astype(int) @ (self.years[:, None] <= years + 1e-9)
        basis[:, :, degree + 1 :] = passed[..., None] > np.arange(terms - degree - 1)
        half = (basis @ self.band[marks].reshape(len(marks), terms, 9 * terms)).reshape(*basis.shape[:2], 3, terms, 3)
        return basis @ self.coefficients[marks], np.einsum("mtarb,mtr->mtab", half, basis)


def _moving(campaign: Campaign, motion: Motion, vectors: Array, covariance: Array) -> dict[str, Array]:
    rates = [motion.derivative(1, year) for year in motion.years]
    velocity, spread = np.array([own.values for own in rates]), np.array([own.covariance for own in rates])
    # Where the model does not fit, its velocity is an average that may hide the present one; the last leg tells more.
    for mark in np.flatnonzero(~motion.fits):
        seen = np.flatnonzero(~np.isnan(vectors[:, mark]).all(axis=1))
        spans = np.diff(motion.years[seen])
        later, earlier, spans = seen[1:][spans > 0], seen[:-1][spans > 0], spans[spans > 0, None]
        velocity[later, mark] = (vectors[later, mark] - vectors[earlier, mark]) / spans
        spread[later, mark] = (covariance[later, mark] + covariance[earlier, mark]) / spans[..., None] ** 2

    # Positions differ from displacements by a constant, which changes where a mark was replaced.
    offsets, coefficients = campaign.series.positions - motion.fit.origin - vectors, motion.fit.coefficients.copy()
    coefficients[:, 0] -= np.nan_to_num(
        np.take_along_axis(offsets, (~np.isnan(offsets)).argmax(axis=0)[None], axis=0)[0]
    )
    for mark in np.flatnonzero(motion.steps.any(axis=1)):
        parts = np.split(offsets[:, mark], np.flatnonzero(motion.steps[mark]))
        stages = np.array([np.nan_to_num(np.fmax.reduce(part, initial=np.nan)) for part in parts])
        coefficients[mark, motion.degree + 1 : motion.degree + len(stages)] -= np.diff(stages, axis=0)
    tested = motion.fit.rank > 0
    return {
        "years": motion.years,
        "velocity": np.where(np.isnan(vectors), np.nan, velocity),
        "velocity_covariance": spread,
        "fits": motion.fits & tested,
        "coefficients": coefficients,
        "band": motion.band,
        "steps": motion.steps,
        "degree": np.array(motion.degree),
    }

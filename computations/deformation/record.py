"""A campaign's history as a few arrays: all that limits, forecasts and a dashboard need."""

import io
from dataclasses import dataclass, fields

import numpy as np

from computations.arrays import Array
from computations.deformation.campaign import Campaign
from computations.deformation.derived import latest_positions
from computations.deformation.motion import Motion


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
            **(_moving(campaign, campaign.motion, vectors, covariance) if campaign.motion else still),
        )

    def packed(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, **{own.name: getattr(self, own.name) for own in fields(self)})
        return file.getvalue()

    @classmethod
    def unpacked(cls, data: bytes) -> "Record":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return cls(**{own.name: arrays[own.name] for own in fields(cls)})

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

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.honesty import CASES, study
from computations import InputError
from computations.deformation import Monitoring, compare
from computations.simulation import Simulation, Site, landslide
from tests.fieldwork import SETTINGS, TRANS, by_name, cycles


@pytest.mark.parametrize("settings", [SETTINGS, TRANS])
@pytest.mark.parametrize("spatial", [False, True])
def test_velocity_and_acceleration_follow_the_truth(settings, spatial):
    simulation = landslide(5, 5, 5, spatial=spatial)
    campaign = compare(cycles(simulation.files()), settings, Monitoring(degree=2))
    one, two = (simulation.movement(simulation.site.xyz, years) for years in (1, 2))
    rows = by_name(campaign, simulation.site.names)
    for power, truth in ((1, 2 * one - two / 2), (2, two / 2 - one)):
        term = campaign.motion.term(power)
        assert (
            np.nanmax(np.abs(term.values[rows] - truth) - 4.5 * np.sqrt(np.einsum("nii->ni", term.covariance[rows])))
            < 1e-6
        )
    assert campaign.motion.trend[campaign.names.index("P13")] == 1


def test_levelled_heights_give_the_regression_line():
    dates, heights = (
        np.array(["2020-01-01", "2020-09-01", "2022-02-01", "2023-01-01"], "datetime64[D]"),
        [1, 0.993, 0.9795, 0.969],
    )
    lines = "date,from,to,dh,sd\n" + "".join(
        f"{date},A,P,{height},0.001\n" for date, height in zip(dates, heights, strict=True)
    )
    campaign = compare(cycles({"p": "point,z\nA,0", "l": lines}), replace(SETTINGS, apriori=True))
    line, covariance = np.polyfit((dates - dates[0]).astype(float) / 365.25, heights, 1, w=[1000] * 4, cov="unscaled")
    velocity, row = campaign.motion.term(1), campaign.names.index("P")
    assert (velocity.values[row, 2], velocity.covariance[row, 2, 2]) == pytest.approx((line[0], covariance[0, 0]))


def test_too_low_a_degree_is_rejected_and_the_right_one_recommended():
    campaign = compare(cycles(landslide(5, 5, 6).files()), SETTINGS)
    assert (campaign.motion.test.fits, campaign.motion.recommended) == (False, 2)
    assert not campaign.motion.fits[campaign.names.index("P13")]
    assert not campaign.motion.jumps.any()


@pytest.mark.parametrize("settings", [SETTINGS, TRANS])
def test_a_jump_is_a_jump_and_not_a_velocity(settings):
    site = Site.grid(4, 5)
    simulation = Simulation(
        site, 6, movement=lambda xyz, years: np.outer(site.names == "P8", [0.015, 0, 0]) * (years > 0.9)
    )
    campaign = compare(cycles(simulation.files()), settings)
    row, motion = campaign.names.index("P8"), campaign.motion
    assert np.argwhere(motion.jumps).tolist() == [[row, 3]]
    assert motion.jump_sizes(0).values[row, :2] == pytest.approx([0.015, 0], abs=0.003)
    assert np.abs(motion.term(1).values[row, :2]).max() < 0.003


def test_a_degree_that_the_cycles_cannot_carry_is_refused():
    with pytest.raises(InputError, match="degree 2"):
        compare(cycles(landslide(4, 4, 2).files()), SETTINGS, Monitoring(degree=2))


@pytest.mark.parametrize("case", ["fixed reference", "weighted reference (5 mm)"])
def test_the_statistics_are_honest(case):
    rates = study(CASES[case], 30)
    for question, promised in (("false", 0.05), ("displacement", 0.95), ("velocity", 0.95)):
        assert rates[question][0] == pytest.approx(promised, abs=3 * rates[question][1]), question
    assert rates["found"][0] >= 0.85

from dataclasses import replace

import numpy as np
import pytest

from computations import InputError
from computations.deformation import Monitoring, compare
from computations.networks import adjust
from computations.simulation import Simulation, Site, landslide
from tests.fieldwork import SETTINGS, by_name, cycles


def campaign_of(simulation, files=None, **monitoring):
    return compare(cycles(files or simulation.files()), SETTINGS, Monitoring(**monitoring))


def assert_true_to(campaign, simulation, base=0):
    rows, found = by_name(campaign, simulation.site.names), campaign.displacements
    for cycle in set(range(simulation.cycles)) - {base}:
        errors = found.vectors[cycle, rows] - (simulation.truth(cycle) - simulation.truth(base))
        assert np.nanmax(np.abs(errors) - 4.5 * np.sqrt(np.einsum("nii->ni", found.covariance[cycle, rows]))) < 1e-6


@pytest.mark.parametrize("spatial", [False, True])
def test_displacements_follow_the_truth_and_free_stations_are_not_compared(spatial):
    simulation = landslide(5, 5, 3, spatial=spatial)
    campaign = campaign_of(simulation)
    assert sorted(campaign.names) == sorted(simulation.site.names)
    assert_true_to(campaign, simulation)


def test_the_covariance_is_the_sum_of_both_cycles_with_a_pooled_factor():
    surveys = cycles(landslide(4, 4, 2).files())
    alone, campaign = [adjust(survey, SETTINGS) for survey in surveys], compare(surveys, SETTINGS)
    pooled = sum(a.sigma0**2 * a.dof for a in alone) / sum(a.dof for a in alone)
    expected = pooled * sum(a.covariance[a.names.index("P6")] / a.sigma0**2 for a in alone)
    assert campaign.displacements.covariance[1, campaign.names.index("P6")] == pytest.approx(expected)


def test_the_errors_of_weighted_reference_points_cancel():
    simulation = landslide(5, 5, 2, spatial=False)
    fixed, weighted = (campaign_of(simulation, simulation.files(*how)) for how in (("fixed", 0), ("reference", 0.02)))
    sd = [np.sqrt(c.displacements.covariance[1, c.names.index("P13"), 0, 0]) for c in (fixed, weighted)]
    assert sd[1] == pytest.approx(sd[0], rel=0.15)


def test_free_cycles_with_different_approximations_come_to_one_datum():
    simulation = landslide(5, 5, 2, spatial=False)
    first, second = cycles(simulation.files("datum"))
    shifted = second.points.xyz + np.random.default_rng(0).normal(0, 0.3, second.points.xyz.shape)
    assert_true_to(compare([first, replace(second, points=replace(second.points, xyz=shifted))], SETTINGS), simulation)


def test_base_cycle_and_cycles_left_out():
    simulation = landslide(4, 4, 4)
    assert_true_to(campaign_of(simulation, base=str(simulation.date(2))), simulation, base=2)
    kept = campaign_of(simulation, leave_out=[str(simulation.date(1))]).cycles
    assert [cycle.survey.date for cycle in kept] == [simulation.date(n) for n in (0, 2, 3)]


def test_a_missing_mark_keeps_its_series_and_a_late_one_starts_its_own():
    simulation = replace(landslide(5, 5, 4), missing={"P13": (2,), "P8": (0,)})
    campaign = campaign_of(simulation)
    gap, late = (campaign.displacements.vectors[:, row, 0] for row in by_name(campaign, ["P13", "P8"]))
    assert np.isnan(gap).tolist() == [True, False, True, False]
    assert late[3] == pytest.approx((simulation.truth(3) - simulation.truth(1))[7, 0], abs=0.003)


def test_a_replacement_continues_its_predecessor():
    simulation = landslide(5, 5, 5, spatial=False)
    beside = np.outer(simulation.site.names == "P13", [0.8, -0.5, 0])
    moved = replace(simulation, movement=lambda xyz, years: simulation.movement(xyz, years) + beside)
    files = simulation.files()
    for cycle in (2, 3, 4):
        files[f"cycle-0{cycle}.csv"] = moved.sightings_csv(cycle).replace(b",P13,", b",NEW,")
    campaign = campaign_of(simulation, files, replacements={"P13": "NEW"}, degree=2)
    truth = [simulation.truth(n)[12, 0] for n in range(5)]
    assert campaign.displacements.vectors[4, campaign.names.index("NEW"), 0] == pytest.approx(
        truth[1] - truth[0] + truth[4] - truth[2], abs=0.004
    )
    assert any("No cycle has both P13" in warning for warning in campaign.warnings)


@pytest.mark.parametrize("alone", [True, False])
def test_cycles_given_as_coordinates(alone):
    simulation = landslide(4, 4, 3, spatial=False)
    files = {} if alone else {name: data for name, data in simulation.files().items() if name != "cycle-02.csv"}
    for cycle in (0, 1, 2) if alone else (2,):
        rows = (
            f"{simulation.date(cycle)},{n},{x},{y},0.003"
            for n, (x, y, _) in zip(simulation.site.names, simulation.truth(cycle), strict=True)
        )
        files[f"rtk-{cycle}"] = "\n".join(["date,point,x,y,sd", *rows])
    campaign = campaign_of(simulation, files)
    assert_true_to(campaign, simulation)
    if alone:
        assert campaign.displacements.covariance[2, 5, 0, 0] == pytest.approx(2 * 0.003**2)


def test_cycles_with_no_common_point_are_refused():
    files = landslide(4, 4, 2).files()
    files["cycle-01.csv"] = files["cycle-01.csv"].replace(b",P", b",Q")
    with pytest.raises(InputError, match=r"2024-03-04.*no monitored point in common"):
        compare(cycles(files), SETTINGS)


def stretched():
    """Tension of 0.4 mm/m along azimuth 30°, and 0.1 mm/m of compression across it, in a free network."""
    site, way = Site.grid(4, 4), np.array([[np.cos(np.pi / 6), -0.5, 0], [0.5, np.cos(np.pi / 6), 0], [0, 0, 1]])
    tensor = way @ np.diag([4e-4, -1e-4, 0]) @ way.T
    return Simulation(site, movement=lambda xyz, years: (xyz - xyz.mean(axis=0)) @ tensor * (years > 0), spatial=True)


def test_strain_pairs_and_profile_of_a_known_field():
    simulation = stretched()
    campaign = campaign_of(
        simulation, simulation.files("datum"), strain=True, pairs=[("P2", "P15")], axis=["P2", "P14"]
    )
    strain, (pair,) = campaign.strain, campaign.pairs
    assert (np.abs(strain.principal - [4e-4, -1e-4]) < 4 * strain.sd).all()
    assert np.median(strain.azimuth) == pytest.approx(np.pi / 6, abs=0.05)
    lengths = [np.linalg.norm(np.diff(simulation.truth(n)[[1, 14], :2], axis=0)) for n in (0, 1)]
    assert pair.changes[1, 0] == pytest.approx(lengths[1] - lengths[0], abs=4 * pair.sd[1, 0])
    along = np.diff(campaign.profile.values[1, by_name(campaign, ["P2", "P14"]), 0])[0]
    assert along == pytest.approx(
        np.diff([np.linalg.norm(np.diff(simulation.truth(n)[[1, 13], :2], axis=0)) for n in (0, 1)])[0], abs=0.003
    )


def test_a_pair_s_deviation_uses_the_covariance_between_its_points():
    lines = "date,from,to,height_difference,sd\n" + "".join(
        f"{d},A,P,1,0.010\n{d},P,Q,{h},0.001\n" for d, h in (("2024-01-01", 2), ("2025-01-01", 2.01))
    )
    (pair,) = compare(cycles({"p": "point,z\nA,0", "l": lines}), SETTINGS, Monitoring(pairs=[("P", "Q")])).pairs
    assert (pair.changes[1, 2], pair.sd[1, 2]) == pytest.approx((0.01, 0.001 * np.sqrt(2)))

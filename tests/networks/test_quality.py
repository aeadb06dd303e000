from dataclasses import replace

import numpy as np
import pytest

from computations import InputError
from computations.networks import Exclusion, adjust
from computations.simulation import Simulation, Site
from tests.fieldwork import GON, SETTINGS, by_name, cycle, edited, first_cycle

SNOOP = replace(SETTINGS, snoop=True)


def spoiled(simulation, *changes):
    data = simulation.sightings_csv(0)
    for change in changes:
        data = edited(data, *change)
    return cycle({"points.csv": simulation.points_csv(), "cycle.csv": data})


def lines(result):
    return [int(result.searched.observations.line[outlier.row]) for outlier in result.outliers]


@pytest.mark.parametrize("method", ["param", "trans"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("column", "size", "unit"),
    [
        ("distance_m", 0.012, 1),
        ("distance_m", 10, 1),
        ("direction_gon", 0.03, GON),
        ("direction_gon", 1, GON),
        ("direction_gon", 100, GON),
    ],
)
def test_a_blunder_is_found_with_its_size(seed, column, size, unit, method):
    site, line = Site.grid(6, 6, seed), 60 + 9 * seed
    result = adjust(spoiled(Simulation(site, seed=seed), (line, column, size)), replace(SNOOP, method=method))
    (outlier,) = (outlier for outlier, own in zip(result.outliers, lines(result), strict=True) if own == line)
    assert outlier.size == pytest.approx(size * unit, abs=4 * outlier.sd)
    assert len(result.outliers) <= 2  # one clean network in twenty loses an observation by chance
    assert np.nanmax(np.abs(result.xyz[by_name(result, site.names)] - site.xyz)) < 0.004


@pytest.mark.parametrize("spatial", [False, True])
def test_a_sighting_under_another_name_is_traced_to_its_point(spatial):
    simulation = Simulation(Site.grid(6, 6, 1), spatial=spatial)
    real = simulation.sightings_csv(0).decode().splitlines()[41].split(",")[2]
    result = adjust(spoiled(simulation, (42, "target", "P29")), SNOOP)
    assert set(lines(result)) == {42}
    assert {outlier.probably for outlier in result.outliers} == {real}


def test_nothing_is_excluded_unasked_and_the_suspect_is_named():
    result = adjust(spoiled(Simulation(Site.grid(5, 5)), (42, "distance_m", 0.05)), SETTINGS)
    assert not result.outliers
    assert any("global test" in warning for warning in result.warnings)
    assert any("cycle.csv, line 42" in warning for warning in result.warnings)


def test_clean_networks_usually_lose_nothing():
    losses = sum(bool(adjust(first_cycle(Simulation(Site.grid(5, 5, n), seed=n)), SNOOP).outliers) for n in range(40))
    assert losses <= 6  # 2 are expected; more than 6 has a chance of 0.3%


def test_optimistic_precision_gives_advice_and_strips_nothing():
    result = adjust(first_cycle(Simulation(Site.grid(12, 12), sd_distance=2.1e-3)), SETTINGS)
    factors = {part.family: part.factor for part in result.variance_components}
    assert factors == pytest.approx({"directions": 1, "distances": 2.1}, rel=0.12)
    assert any("distances are 2." in warning for warning in result.warnings)
    rough = Simulation(Site.grid(8, 8), sd_distance=3e-3, sd_direction=3e-3 * GON)
    assert len(adjust(first_cycle(rough), SNOOP).outliers) <= 1


def test_the_detectable_blunder_moves_the_point_as_far_as_its_effect_says():
    simulation = Simulation(Site.grid(5, 5))
    clean = adjust(first_cycle(simulation), SETTINGS)
    row = np.flatnonzero(clean.network.observations.line == 42)[1]
    size = clean.detectability.blunder[row]
    wrong = adjust(spoiled(simulation, (42, "distance_m", size)), SETTINGS)
    ends = [clean.network.station[row], clean.network.target[row]]
    assert np.linalg.norm((wrong.xyz - clean.xyz)[ends, :2], axis=1).max() == pytest.approx(
        clean.detectability.effect[row], rel=0.01
    )
    # Baarda: the blunder shifts w by the limit and the 80% quantile.
    assert (clean.solution.reliability.w - wrong.solution.reliability.w)[row] == pytest.approx(
        clean.w_limit + 0.8416, rel=0.01
    )


def test_a_mark_sighted_once_is_named():
    simulation = Simulation(Site.grid(4, 4))
    result = adjust(
        cycle({"p": simulation.points_csv(), "s": simulation.sightings_csv(0) + b"2024-03-04,S1,LONE,10,20\n"}),
        SETTINGS,
    )
    assert any("No second sighting checks LONE" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["param", "trans"])
def test_an_exclusion_takes_out_just_that_observation(method):
    simulation = Simulation(Site.grid(5, 5))
    _, station, target, *_ = simulation.sightings_csv(0).decode().splitlines()[41].split(",")
    exclusion, settings = Exclusion("cycle.csv", 42, "distance", station, target), replace(SETTINGS, method=method)
    result = adjust(spoiled(simulation, (42, "distance_m", 10)), settings, [exclusion])
    expected = adjust(spoiled(simulation, (42, "distance_m", "")), SETTINGS)
    assert (result.dof, result.exclusions) == (expected.dof, [exclusion])
    assert result.xyz[by_name(result, expected.names)] == pytest.approx(expected.xyz, abs=1e-6, nan_ok=True)


def test_a_fixed_point_that_snooping_leaves_unobserved_is_doubted():
    files = Simulation(Site.grid(6, 6), 1).files()
    name, north, east, _ = (row := files["points.csv"].decode().splitlines()[3]).split(",")
    wrong = f"{name},{float(north) + 0.1},{float(east) + 0.1},fixed"
    files["points.csv"] = files["points.csv"].replace(row.encode(), wrong.encode())
    result = adjust(cycle(files), replace(SETTINGS, snoop=True))
    assert any(f"Every observation of the fixed {name} is excluded" in warning for warning in result.warnings)


def test_a_refusal_names_the_undeclared_point_that_caused_it():
    lines = "".join(f'<dh from="{a}" to="{b}" val="1" stdev="1"/>' for a, b in (("A", "X9"), ("X9", "C"), ("C", "D")))
    points = '<point id="A" z="0" fix="z"/><point id="C" adj="z"/><point id="D" adj="z"/>'
    body = f"<points-observations>{points}<height-differences>{lines}</height-differences></points-observations>"
    with pytest.raises(InputError, match="X9"):
        adjust(cycle({"loop.gkf": f"<gama-local><network>{body}</network></gama-local>"}))

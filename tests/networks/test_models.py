from dataclasses import replace

import numpy as np
import pytest

from computations.networks import Settings, adjust
from computations.networks.kinds import linearised, misclosures
from computations.observations import Kind
from computations.points import Points, Role
from computations.simulation import Simulation, Site
from tests.fieldwork import SETTINGS, TRANS, Mixed, by_name, first_cycle

POLAR = (Kind.DIRECTION, Kind.ZENITH, Kind.SLOPE_DISTANCE)
MODULAR = (*POLAR, Kind.AZIMUTH, Kind.HEIGHT_DIFFERENCE, Kind.VECTOR_NORTH, Kind.VECTOR_EAST, Kind.VECTOR_UP)


@pytest.mark.parametrize(
    ("seed", "tilted", "role"), [(0, False, Role.FIXED), (1, True, Role.FIXED), (2, True, Role.REFERENCE)]
)
def test_every_kind_together_equals_a_dense_adjustment(seed, tilted, role):
    network = Mixed(seed, tilted=tilted, role=role)
    result, (xyz, covariance, sigma0, redundancy) = adjust(network.survey()), network.dense()
    rows = by_name(result, network.names)
    assert result.xyz[rows] == pytest.approx(xyz, abs=1e-6)
    assert result.covariance[rows] == pytest.approx(covariance, abs=1e-9)
    assert result.sigma0 == pytest.approx(sigma0, rel=1e-5)
    assert result.solution.reliability.redundancy[:72] == pytest.approx(redundancy[:72], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_derivatives_match_finite_differences(seed):
    solution = adjust(Mixed(seed, tilted=True, role=Role.REFERENCE).survey()).solution
    network, state = solution.network, replace(solution.state, calibration=np.array([2e-4, 0.03]))
    columns = np.flatnonzero(np.r_[network.used.ravel(), network.turning.ravel(), True, True])
    steps = 1e-5 * np.eye(state.size)[columns]
    numeric = [(misclosures(network, state.moved(h)) - misclosures(network, state.moved(-h))) / 2e-5 for h in steps]
    assert linearised(network, state)[1].toarray()[:, columns] == pytest.approx(np.transpose(numeric), abs=1e-6)


@pytest.mark.parametrize("spatial", [False, True])
@pytest.mark.parametrize(("seed", "role", "sd"), [(0, "fixed", 0), (1, "reference", 0.004), (2, "datum", 0)])
def test_trans_equals_param(seed, role, sd, spatial):
    survey = first_cycle(Simulation(Site.grid(4, 5, seed), seed=seed, spatial=spatial), role, sd)
    param, trans = adjust(survey, SETTINGS), adjust(survey, TRANS)
    assert (trans.dof, trans.defect) == (param.dof, param.defect)
    assert trans.xyz == pytest.approx(param.xyz, abs=1e-7, nan_ok=True)
    assert trans.covariance == pytest.approx(param.covariance, abs=1e-10)
    assert trans.solution.reliability.w == pytest.approx(param.solution.reliability.w, abs=1e-3, nan_ok=True)


def test_trans_equals_param_with_tilted_modules_and_other_observations():
    survey = Mixed(4, MODULAR, tilted=True).survey()
    assert adjust(survey, Settings(method="trans")).xyz == pytest.approx(adjust(survey).xyz, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_residuals_do_not_depend_on_the_datum(seed):
    network = Mixed(seed, POLAR, role=Role.DATUM)
    results = [adjust(network.survey(listed)) for listed in ((0, 2, 5), (1, 3, 4, 7), ())]
    for other in results[1:]:
        assert other.solution.residuals == pytest.approx(results[0].solution.residuals, abs=1e-8)
    assert any("local" in warning for warning in results[2].warnings)


@pytest.mark.parametrize("seed", range(3))
def test_residuals_do_not_depend_on_the_row_order(seed):
    survey = Mixed(seed, tilted=True).survey()
    order = np.random.default_rng(seed).permutation(len(survey.observations))
    shuffled = adjust(replace(survey, observations=survey.observations.take(order)))
    assert shuffled.solution.residuals == pytest.approx(adjust(survey).solution.residuals[order], abs=1e-8)


@pytest.mark.parametrize("role", [Role.FIXED, Role.REFERENCE, Role.DATUM])
@pytest.mark.parametrize("method", ["param", "trans"])
def test_redundancy_numbers_sum_to_the_degrees_of_freedom(role, method):
    result = adjust(Mixed(5, MODULAR, role=role).survey(), Settings(method=method))
    assert result.solution.reliability.redundancy.sum() == pytest.approx(result.dof, abs=1e-5)


@pytest.mark.parametrize(
    ("kinds", "defect"),
    [
        ((Kind.HEIGHT_DIFFERENCE,), 1),
        ((Kind.DIRECTION, Kind.DISTANCE), 3),
        ((Kind.DIRECTION, Kind.DISTANCE, Kind.AZIMUTH), 2),
        ((Kind.DIRECTION, Kind.ANGLE), 4),
        (POLAR, 4),
        ((Kind.VECTOR_NORTH, Kind.VECTOR_EAST, Kind.VECTOR_UP), 3),
    ],
)
def test_the_defect_is_found_and_the_datum_points_move_least(kinds, defect):
    network = Mixed(6, kinds, role=Role.DATUM)
    result = adjust(network.survey(range(8)))
    corrections = result.xyz[by_name(result, network.names[:8])] - network.xyz[:8]
    assert result.defect == defect
    assert np.nansum(corrections, axis=0) == pytest.approx(0, abs=1e-8)
    assert np.nanmax(np.abs(corrections)) < 0.03


def test_a_network_without_control_keeps_its_shape():
    network = Mixed(7, POLAR)
    result = adjust(replace(network.survey(), points=Points.of(0)))
    first, second = result.xyz[by_name(result, ["M0", "M4"])]
    assert np.linalg.norm(first - second) == pytest.approx(np.linalg.norm(network.xyz[0] - network.xyz[4]), abs=0.005)


def test_errors_fall_inside_the_95_percent_ellipses_95_percent_of_the_time():
    rates = []
    for seed in range(120):
        site = Site.grid(4, 4, seed)
        result = adjust(first_cycle(Simulation(site, seed=seed)), SETTINGS)
        rows = by_name(result, site.names[~site.reference])
        errors = (result.xyz[rows] - site.xyz[~site.reference])[:, :2]
        squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(result.covariance[rows, :2, :2]), errors)
        rates.append(np.mean(squares <= result.scale.radius(2) ** 2))
    assert np.mean(rates) == pytest.approx(0.95, abs=3 * np.std(rates) / np.sqrt(len(rates)))

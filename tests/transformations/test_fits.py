import json

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyproj import Transformer
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from computations import InputError
from computations.points import Points
from computations.transformations import (
    METHODS,
    BursaWolf,
    Helmert,
    Levelled,
    Similarity,
    Stepwise,
    TotalFreeStation,
    Transformation,
)

XYZ = np.random.default_rng(0).uniform(-100, 100, (9, 3)) + np.array([500, -200, 30])
SHIFT = np.array([6_035_000, 4_342_000, 12])
angles = st.floats(-np.pi, np.pi)


def points(xyz, **values):
    return Points.from_mapping({str(n): row for n, row in enumerate(xyz)}, **values)


def turned(omega, phi, kappa):
    """Stępień's eq. 2 turns the axes, so it turns points by the opposite angles."""
    return Rotation.from_euler("XYZ", [-omega, -phi, -kappa]).as_matrix()


def noisy(seed, matrix=None, sd=0.005):
    return (
        XYZ @ (turned(0, 0, 1) if matrix is None else matrix).T
        + SHIFT
        + np.random.default_rng(seed).normal(0, sd, XYZ.shape)
    )


@pytest.mark.parametrize("method", [Similarity, TotalFreeStation])
@given(omega=angles, phi=angles, kappa=angles)
@example(omega=np.pi, phi=0, kappa=0)
@example(omega=0, phi=0, kappa=np.pi)
@example(omega=0.3, phi=np.pi / 2, kappa=1)
@example(omega=0.3, phi=-np.pi / 2, kappa=1)
def test_any_rotation_is_recovered(method, omega, phi, kappa):
    matrix = turned(omega, phi, kappa) * (1.0003 if method is Similarity else 1)
    fit = method.fit(points(XYZ), points(XYZ @ matrix.T + SHIFT))
    assert fit.apply([7, 8, 9]) == pytest.approx(matrix @ [7, 8, 9] + SHIFT, abs=1e-6, rel=0)
    assert turned(*(fit.parameters[name].value for name in ("omega", "phi", "kappa"))) == pytest.approx(
        turned(omega, phi, kappa), abs=1e-7
    )
    assert not fit.warnings


@pytest.mark.parametrize("method", [Levelled, Helmert, Stepwise])
@given(kappa=angles, seed=st.integers(0, 99))
@example(kappa=np.pi, seed=0)
def test_any_turn_about_the_vertical_is_recovered(method, kappa, seed):
    fit = method.fit(points(XYZ), points(noisy(seed, turned(0, 0, kappa), 0.001)))
    assert fit.points.xyz[:, :2] == pytest.approx((XYZ @ turned(0, 0, kappa).T + SHIFT)[:, :2], abs=0.004, rel=0)


def test_bursa_wolf_holds_for_small_angles():
    fit = BursaWolf.fit(points(XYZ), points(noisy(0, 1.00002 * turned(1e-5, -2e-5, 3e-5), 0)))
    assert [fit.parameters[name].value for name in ("alpha", "beta", "gamma", "mu")] == pytest.approx(
        [1e-5, -2e-5, 3e-5, 2e-5], abs=2e-9
    )
    assert not fit.warnings


def test_weights_and_covariance_equal_those_of_a_general_solver():
    sd = np.random.default_rng(1).uniform(0.002, 0.03, XYZ.shape)
    target = noisy(1, turned(0.4, -0.7, 2), sd) - SHIFT
    fit = Similarity.fit(points(XYZ), points(target, sd=sd))
    other = least_squares(
        lambda p: ((p[6] * XYZ @ turned(*p[3:6]).T + p[:3] - target) / sd).ravel(),
        [0, 0, 0, 0.4, -0.7, 2, 1],
        "3-point",
        xtol=1e-15,
        ftol=1e-15,
    )
    assert [own.value for own in fit.parameters.values()] == pytest.approx(other.x, abs=1e-6)
    assert fit.covariance == pytest.approx(2 * other.cost / 20 * np.linalg.inv(other.jac.T @ other.jac), rel=1e-3)


def test_total_free_station_s_deviations_match_its_scatter():
    fits = [
        TotalFreeStation.fit(points(XYZ), points(noisy(seed, turned(0.4, -0.7, 2)))).parameters.values()
        for seed in range(300)
    ]
    scatter, stated = (
        np.std([[own.value for own in fit] for fit in fits], axis=0),
        np.mean([[own.sd for own in fit] for fit in fits], axis=0),
    )
    assert stated == pytest.approx(scatter, rel=0.13)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("corrections", ["none", "distance"])
def test_a_fit_is_saved_inverted_and_handed_to_proj(name, corrections):
    fit = METHODS[name].fit(points(XYZ), points(noisy(2)), corrections=corrections)
    saved, others = Transformation.load(json.loads(json.dumps(fit.transformation.saved()))), XYZ + 13
    moved = fit.apply(others)
    assert saved.inverse().apply(moved) == pytest.approx(others, abs=1e-6)
    if corrections == "none":
        assert np.transpose(Transformer.from_pipeline(saved.pipeline).transform(*others.T)) == pytest.approx(
            moved, abs=1e-7, rel=0
        )
        assert np.transpose(Transformer.from_pipeline(saved.inverse().pipeline).transform(*moved.T)) == pytest.approx(
            others, abs=1e-6
        )
    else:
        assert saved.pipeline is None


def test_leave_one_out_is_the_residual_of_a_check_point():
    source, target = points(XYZ), points(noisy(3))
    assert Similarity.fit(source, target).leave_one_out.values[4] == pytest.approx(
        Similarity.fit(source, target, check=["4"]).checks.values[0], abs=1e-8
    )


@pytest.mark.parametrize("name", ["similarity", "levelled", "helmert", "height", "tfs"])
def test_a_point_that_does_not_fit_is_named_and_clean_points_seldom_are(name):
    wrong = noisy(4) + np.outer(np.arange(9) == 5, [0.08, 0, 0.08])
    assert METHODS[name].fit(points(XYZ), points(wrong)).misfits[0] == "5"
    assert not METHODS[name].fit(points(XYZ), points(wrong), ignore=["5"]).misfits
    assert sum(bool(METHODS[name].fit(points(XYZ), points(noisy(seed))).misfits) for seed in range(30)) <= 5


def test_a_point_far_outside_is_named():
    assert (
        "Far outside the common points, where the fit's errors grow: 9."
        in Similarity.fit(points([*XYZ, [5000, 0, 0]]), points(noisy(5))).warnings
    )


FLAT = XYZ * [1, 1, 0]


@pytest.mark.parametrize(
    ("method", "source", "target", "words"),
    [
        (Similarity, XYZ, XYZ[:2], "at least 3 common points"),
        (TotalFreeStation, XYZ, XYZ[:3], "at least 4"),
        (Similarity, np.outer(range(5), [1, 2, 3]), np.outer(range(5), [3, 2, 1]), "one line"),
        (Helmert, np.ones((3, 3)), XYZ[:3], "one spot"),
        (Similarity, XYZ, XYZ[:, [1, 0, 2]], "mirror image.*Swap"),
        (Similarity, FLAT, FLAT[:, [1, 0, 2]], "upside down.*Swap"),
        (TotalFreeStation, FLAT, FLAT[:, [1, 0, 2]], "Swap"),
        (Helmert, XYZ, XYZ[:, [1, 0, 2]], "Swap"),
    ],
)
def test_points_that_carry_no_fit_are_refused(method, source, target, words):
    with pytest.raises(InputError, match=words):
        method.fit(points(source), points(target))


def test_names_that_match_nothing_are_shown():
    with pytest.raises(InputError, match=r"No name is common.*0, 1.*P1"):
        Similarity.fit(points(XYZ), {"P1": (0, 0, 0)})

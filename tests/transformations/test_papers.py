"""Printed figures, with the corrections that docs/methods.md explains.

The Sopot paper prints its inputs and its residuals to the millimetre, so each residual is known to one.
"""

import numpy as np
import pytest

from computations.transformations import BursaWolf, Height, Similarity, Stepwise, TotalFreeStation
from geoweb.demo import papers
from tests.fieldwork import surveys

HEIGHTS, SOPOT, TFS = (
    [survey.points for survey in surveys(files)] for files in (papers.HEIGHTS, papers.SOPOT, papers.TFS)
)


@pytest.mark.parametrize(
    ("weights", "figures"),
    [
        ("none", (-48.02933, 0.00929, 0.00536)),
        ("centroid", (-48.03061, 0.00148, 0.00558)),
        ("mean-distance", (-48.02988, 0.00109, 0.00547)),
    ],
)
def test_the_height_shift_and_its_errors(weights, figures):
    assert [own.value for own in Height.fit(*HEIGHTS, weights=weights).parameters.values()] == pytest.approx(
        figures, abs=5e-6
    )


@pytest.mark.parametrize(
    ("corrections", "printed"),
    [
        ("distance", [299.991, 295.927, 288.340, 288.107, 293.839]),
        ("height", [299.991, 295.935, 288.340, 288.105, 293.847]),
    ],
)
def test_as_published_gives_table_3(corrections, printed):
    fit = Height.fit(*HEIGHTS, weights="centroid", corrections=corrections, as_published=True)
    assert fit.points.xyz[:, 2] == pytest.approx([290.233, 294.150, 286.561, *printed], abs=6e-4)


def test_corrected_heights_are_continuous_and_do_not_depend_on_the_weights():
    fits = [Height.fit(*HEIGHTS, weights=weights, corrections="distance") for weights in ("none", "centroid")]
    assert fits[0].points.xyz == pytest.approx(fits[1].points.xyz, abs=1e-9)
    assert fits[0].apply(HEIGHTS[0].xyz[1] + [[0, 0, 0], [0.01, 0, 0]])[:, 2] == pytest.approx(294.150, abs=1e-6)


def test_a_common_point_on_the_centroid_divides_by_nothing():
    fit = Height.fit(
        {"A": (0, 0, 1), "B": (10, 0, 1), "C": (20, 0, 1)},
        {"A": (0, 0, 2), "B": (10, 0, 2.01), "C": (20, 0, 2)},
        weights="centroid",
    )
    assert fit.parameters["H0"].value == pytest.approx(1.01, abs=1e-5)


def test_stepwise_gives_table_7():
    fit = Stepwise.fit(*SOPOT, segments=[("2", "3"), ("1", "2"), ("4", "5"), ("7", "8"), ("6", "7")])
    assert fit.parameters["rotation"].value == pytest.approx(2.60205, abs=5e-6)
    printed = [
        [-16, -37, -29, 14, 14, 13, 13, 28],
        [-38, -44, -43, -12, -10, 46, 51, 51],
        [-25, -26, -12, 3, 0, 14, 22, 27],
    ]
    assert pytest.approx(np.array(printed), abs=1) == 1000 * fit.residuals.values.T


def test_bursa_wolf_gives_tables_10_and_11_and_warns():
    fit = BursaWolf.fit(*SOPOT)
    assert [fit.parameters[name].value for name in ("mu", "alpha", "beta", "gamma")] == pytest.approx(
        [-1.858, -0.007, 0.005, -0.514], abs=5e-4
    )
    printed = [
        [2, -13, -3, 10, 14, -11, -6, 8],
        [9, 2, -4, -5, -4, 0, 4, -2],
        [-31, 491, -245, -207, -177, -11, 654, -474],
    ]
    assert pytest.approx(np.array(printed), abs=1) == 1000 * fit.residuals.values.T
    assert "149° is too large" in fit.warnings[0]


def test_the_similarity_beats_both():
    assert Similarity.fit(*SOPOT).residuals.rms == pytest.approx([0.010, 0.004, 0.005], abs=5e-4)


def test_total_free_station_on_the_field_data():
    fit = TotalFreeStation.fit(*TFS, base="2", triangle=["4", "6", "7"])
    assert (len(fit.checks.names), fit.checks.total) == (5, pytest.approx(0.0056, abs=5e-5))
    assert TotalFreeStation.fit(*TFS).base_and_triangle[1:] == ["5", "6", "8"]


def test_the_angles_of_the_laboratory_example():
    printed = np.array([[0.774, -0.633, -0.010], [0.622, 0.763, -0.174], [0.118, 0.128, 0.985]])
    source = dict(zip("ABCD", [(0, 0, 0), (50, 0, 0), (0, 50, 0), (0, 0, 50)], strict=True))
    fit = TotalFreeStation.fit(source, {name: printed @ place for name, place in source.items()})
    # The paper prints the matrix for turns in the opposite sense to its eq. 2.
    assert np.degrees([fit.parameters[name].value for name in ("omega", "phi", "kappa")]) == pytest.approx(
        [-10, 0.579, -39.307], abs=0.05
    )

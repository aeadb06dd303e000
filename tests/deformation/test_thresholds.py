from dataclasses import replace

import numpy as np
import pytest

from computations.deformation import Monitoring, compare
from computations.deformation.record import Record
from computations.deformation.thresholds import Status, forecasts, judged
from computations.simulation import landslide
from tests.fieldwork import SETTINGS, cycles


def settling(heights, degree=1):
    """One benchmark levelled once a year to 1 mm, so that a difference is known to 2.77 mm at 95%."""
    lines = "".join(
        f"{np.datetime64('2020-01-01') + round(365.25 * n)},A,P,{height / 1000},0.001\n"
        for n, height in enumerate(heights)
    )
    survey = cycles({"p": "point,z\nA,0", "l": "date,from,to,dh,sd\n" + lines})
    return Record.of(compare(survey, replace(SETTINGS, apriori=True), Monitoring(degree=degree)))


def limits(record, quantity, warning, alarm):
    found = np.full((len(record.names), 3, 2), np.nan)
    found[:, quantity] = np.array([warning, alarm]) / 1000
    return found


@pytest.mark.parametrize(
    ("settled", "status"),
    [
        (9.9, Status.FINE),
        (10.1, Status.UNCERTAIN),
        (12.7, Status.UNCERTAIN),
        (12.8, Status.WARNING),
        (22.7, Status.NEAR_ALARM),
        (22.8, Status.ALARM),
    ],
)
def test_a_limit_is_passed_only_beyond_the_uncertainty(settled, status):
    record = settling([0, -settled])
    assert judged(record, 1, limits(record, 1, 10, 20)).status[1] == status


def test_a_missing_point_is_never_fine_and_neither_is_a_new_one():
    record = Record.of(
        compare(cycles(replace(landslide(5, 5, 3), missing={"P13": (2,), "P8": (0, 1)}).files()), SETTINGS)
    )
    statuses = dict(zip(record.names, judged(record, 2, limits(record, 0, 500, 900)).status, strict=True))
    assert [statuses[name] for name in ("P13", "P8", "P7")] == [Status.NOT_MEASURED, Status.NOT_MEASURED, Status.FINE]


def test_where_the_model_does_not_fit_the_last_leg_gives_the_velocity():
    record = settling([0, -10, -40, -90, -160])
    assert judged(record, 4, limits(record, 2, 50, 60)).values[1, 2] == pytest.approx(0.070, abs=2e-4)
    assert not forecasts(record, limits(record, 1, 200, 300))


def test_the_forecast_of_a_steady_settlement():
    record = settling([0, -10, -20, -30])
    found = forecasts(record, limits(record, 1, 25, 50))[1]
    reach = 1.96 * np.sqrt(1 / 4 + 3.5**2 / 5) / 10  # of a regression line, in years at 10 mm a year
    assert (found.quantity, found.alarm, found.expected) == ("vertical", True, pytest.approx(5, abs=0.01))
    assert (found.earliest, found.latest) == pytest.approx((5 - reach, 5 + reach), abs=0.04)


def test_two_cycles_test_no_model_and_so_give_no_forecast():
    record = settling([0, -10])
    assert not forecasts(record, limits(record, 1, 15, 20))

import numpy as np
import pytest

from computations.series import Trend, courses_of, crossings
from computations.series.forecast import HORIZONTAL, VERTICAL
from tests.series.histories import DAY, DOWN, MM, history_of, monthly, quarterly


def forecasts(history, horizontal=np.nan, vertical=np.nan):
    limits = np.tile([horizontal * MM, vertical * MM], (history.vectors.shape[1], 1))
    return crossings(history, courses_of(history), limits)


def test_a_steady_mark_meets_its_limit_where_its_line_does():
    years = quarterly(9)
    crossing = forecasts(history_of(years, 10 * years), horizontal=35)[0]
    assert crossing.quantity == HORIZONTAL
    assert crossing.expected == pytest.approx(3.5)
    # Each edge of the band lies Student's t (37 degrees of freedom) times the deviation of a prediction from the limit.
    for edge in (crossing.earliest, crossing.latest):
        deviation = 0.5 * np.sqrt(1 + 1 / 9 + (edge - 1) ** 2 / np.sum((years - 1) ** 2))
        assert abs(35 - 10 * edge) == pytest.approx(2.026 * deviation, rel=1e-3)
    assert crossing.earliest < 3.5 < crossing.latest


def test_the_limit_that_comes_first_is_told():
    years = quarterly(9)
    history = history_of(years, 10 * years, way=np.array([1, 0, -2]))
    crossing = forecasts(history, horizontal=35, vertical=50)[0]
    assert (crossing.quantity, crossing.expected) == (VERTICAL, pytest.approx(2.5))


def test_a_mark_may_move_back_through_zero():
    years = quarterly(13)
    history = history_of(years, 10 * years - 20 * np.maximum(years - 2, 0), way=DOWN)
    assert forecasts(history, vertical=25)[0].expected == pytest.approx(6.5)


def test_a_mark_that_has_turned_meets_the_circle_of_its_limit():
    years = quarterly(13)
    history = history_of(years, 30.0 * (years > 0.6), way=np.array([1, 0, 0]))
    history.vectors[..., 1] = 10 * MM * years[:, None]
    assert forecasts(history, horizontal=50)[0].expected == pytest.approx(4)


def test_there_is_none_beyond_the_horizon_or_without_a_limit():
    years = quarterly(9)
    history = history_of(years, 10 * years)
    assert forecasts(history, horizontal=59)[0].latest is None
    assert forecasts(history, horizontal=61) == {}
    assert forecasts(history, vertical=25) == {}


@pytest.mark.parametrize("years", [monthly(11), np.arange(305) * DAY])
@pytest.mark.parametrize("scale", [30, 1000])
def test_a_failure_is_dated_by_its_inverse_speed(years, scale):
    failure = years[-1] + 0.3
    distances = -scale * np.log(1 - years / failure)
    crossing = forecasts(history_of(years, distances), horizontal=distances[-1] + scale)[0]
    wait = 0.3 * (1 - np.exp(-1))
    assert crossing.expected - years[-1] == pytest.approx(wait, rel=0.06)
    assert 0.7 * wait < crossing.earliest - years[-1] < 1.03 * wait


LAWS = {
    "steady": (lambda t: 25 * t, Trend.NONE),
    "constant acceleration": (lambda t: 20 * t**2, Trend.SPEEDING_UP),
    "power": (lambda t: 10 * t**3, Trend.SPEEDING_UP),
    "exponential": (lambda t: 3 * np.expm1(1.8 * t), Trend.SPEEDING_UP),
    "failure": (lambda t: -30 * np.log(1 - t / 2.4), Trend.SPEEDING_UP),
    "onset": (lambda t: 40 * np.maximum(t - 4 / 3, 0), Trend.SPEEDING_UP),
    "log-time creep": (lambda t: 40 * np.log1p(t / 0.3), Trend.SLOWING_DOWN),
    "consolidation": (lambda t: 150 * (1 - np.exp(-t / 1.5)), Trend.SLOWING_DOWN),
    "a lower steady speed": (lambda t: 15 * t + 40 * np.minimum(t, 1), Trend.SLOWING_DOWN),
}


@pytest.mark.parametrize("name", LAWS)
def test_trend_and_forecast_hold_in_noise(name):
    law, trend = LAWS[name]
    years = np.arange(12) / 6
    wait = 0.5
    history = history_of(years, law(years), marks=200, noise=1)
    assert np.mean(courses_of(history).trend == trend) >= 0.98
    told = forecasts(history, horizontal=law(years[-1] + wait)).values()
    earliest = np.array([crossing.earliest for crossing in told]) - years[-1]
    assert np.sum((earliest > 0.3 * wait) & (earliest < 1.1 * wait)) >= 190
    assert np.median([crossing.expected for crossing in told]) - years[-1] == pytest.approx(wait, rel=0.2)


@pytest.mark.parametrize("cycles", [6, 10, 30])
def test_a_mark_that_settles_short_of_its_limit_gets_none(cycles):
    years = quarterly(cycles)
    history = history_of(years, 30 * (1 - np.exp(-years / 0.6)), way=DOWN, marks=200, noise=1)
    assert Trend.SPEEDING_UP not in courses_of(history).trend
    assert len(forecasts(history, vertical=36)) <= 2


def test_a_gradual_slowing_shows_however_the_windows_fall():
    years = quarterly(10)
    history = history_of(years, 21 * (1 - np.exp(-years / 0.7)), way=DOWN, marks=1000, sd=0.23, noise=1)
    courses = courses_of(history)
    assert courses.moving.sum() > 100
    assert (courses.trend[courses.moving] == Trend.SLOWING_DOWN).all()
    assert len(forecasts(history, vertical=27)) <= 2


def test_a_new_steady_speed_is_not_taken_for_a_runaway():
    years = quarterly(16)
    history = history_of(years, 30 * np.maximum(years - 3.3, 0), marks=200, noise=1)
    assert forecasts(history, horizontal=2000) == {}


def test_one_fast_interval_is_expected_to_go_on_at_its_speed():
    years = monthly(8)
    crossing = forecasts(history_of(years, 40.0 * (years == years[-1])), horizontal=120)[0]
    assert crossing.expected == pytest.approx(9 / 12)
    assert 7.5 / 12 < crossing.earliest < 8.5 / 12


def test_a_mark_that_swings_within_its_limit_gets_none():
    years = monthly(26)
    assert forecasts(history_of(years, 10 * np.sin(2 * np.pi * years)), horizontal=15) == {}


def test_a_change_of_speed_long_ago_is_no_trend():
    years = quarterly(30)
    started = history_of(years, 20 * np.maximum(years - 0.5, 0))
    stopped = history_of(years, 20 * np.minimum(years, 0.5))
    assert courses_of(started).trend[0] == courses_of(stopped).trend[0] == Trend.NONE
    assert courses_of(started.until(5)).trend[0] == Trend.SPEEDING_UP
    assert courses_of(stopped.until(5)).trend[0] == Trend.SLOWING_DOWN

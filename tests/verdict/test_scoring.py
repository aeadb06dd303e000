"""The scorer must notice each kind of fault, or its rates mean nothing."""

import datetime
from dataclasses import replace

import pytest

from benchmarks.verdicts import rates
from benchmarks.verdicts.families import draw
from benchmarks.verdicts.scoring import Kind, faults_of, truths_of
from benchmarks.verdicts.trial import Cause
from computations.assessment import Status, Trust
from computations.findings.marks import SuddenJump


@pytest.fixture(scope="module")
def clean():
    trial = draw("clean", 0)
    return trial, trial.verdict()


@pytest.fixture(scope="module")
def accelerating():
    trial = draw("even_acceleration", 0)
    return trial, trial.verdict()


def kinds(trial, verdict):
    return {fault.kind for fault in faults_of(trial, verdict)}


def with_mark(verdict, name, **changes):
    return replace(verdict, points=verdict.points | {name: replace(verdict.points[name], **changes)})


def still_marks(trial):
    return [name for name in trial.ground.marks if name not in trial.ground.motions]


def test_a_wrong_status_is_a_missed_danger_or_a_false_alarm(clean):
    trial, verdict = clean
    (sliding,) = [truth.name for truth in truths_of(trial) if truth.dangerous]
    still = still_marks(trial)
    assert kinds(trial, with_mark(verdict, sliding, status=Status.WARNING)) == {Kind.MISSED_DANGER}
    assert kinds(trial, with_mark(verdict, sliding, moved=False)) == {Kind.MISSED_DANGER}
    assert kinds(trial, with_mark(verdict, still[0], status=Status.WARNING)) == {Kind.FALSE_ALARM}
    assert kinds(trial, with_mark(verdict, still[0], status=Status.UNCERTAIN)) == {Kind.NEEDLESS_DOUBT}
    assert kinds(trial, replace(verdict, moved=tuple(still[:2]))) == {Kind.FALSE_MOVEMENT}


def test_a_wide_interval_does_not_excuse_a_wrong_figure(clean):
    trial, verdict = clean
    mark = verdict.points[still_marks(trial)[0]]
    for changes in ({"value": 0.005}, {"uncertainty": 0.02}):
        wrong = with_mark(verdict, mark.name, horizontal=replace(mark.horizontal, **changes))
        assert kinds(trial, wrong) == {Kind.WRONG_SIZE}
    wrong = with_mark(verdict, mark.name, velocity=replace(mark.velocity, value=0.1, uncertainty=0.1))
    assert kinds(trial, wrong) == {Kind.WRONG_SPEED}


def test_causes_and_trust_are_held_to_the_truth(clean):
    trial, verdict = clean
    jump = SuddenJump(size=0.01, points=("P1",), cycles=(1,))
    assert kinds(trial, replace(verdict, findings=(jump,))) == {Kind.WRONG_CAUSE}
    assert kinds(trial, replace(verdict, trust=Trust.CAUTION)) == {Kind.NEEDLESS_DOUBT}
    troubled = draw("clean", 0)
    troubled.causes.append(Cause("jump", "P2", 1))
    assert kinds(troubled, verdict) == {Kind.CAUSE_NOT_NAMED, Kind.OVERCONFIDENCE}
    elsewhere = replace(verdict, findings=(jump,), trust=Trust.CAUTION)
    assert kinds(troubled, elsewhere) == {Kind.CAUSE_NOT_NAMED, Kind.WRONG_CAUSE}


def test_forecasts_are_held_to_the_true_crossing(accelerating):
    trial, verdict = accelerating
    (name,) = trial.due_forecasts
    forecast = verdict.points[name].forecast
    late = replace(forecast, earliest=forecast.earliest + datetime.timedelta(days=365))
    assert kinds(trial, with_mark(verdict, name, forecast=late)) == {Kind.LATE_FORECAST}
    assert kinds(trial, with_mark(verdict, name, forecast=None)) == {Kind.NO_FORECAST}
    assert kinds(trial, with_mark(verdict, name, trend=None)) == {Kind.WRONG_TREND}
    assert kinds(trial, with_mark(verdict, still_marks(trial)[0], forecast=forecast)) == {Kind.INVENTED_FORECAST}


def test_the_true_crossing_of_an_even_acceleration(accelerating):
    trial, _ = accelerating
    (truth,) = [truth for truth in truths_of(trial) if truth.name in trial.due_forecasts]
    # s grows with t², so four times the way takes twice the time.
    assert truth.years_until("horizontal", 4 * truth.sizes["horizontal"]) == pytest.approx(trial.now, abs=1e-4)


def test_the_benchmark_prints_rates_and_keeps_the_files(tmp_path, capsys):
    rates.main(["--only", "clean", "--trials", "1", "--seed", "0", "--keep", str(tmp_path)])
    assert "| All | 1 of 1 (100.0%) | 0 of 1 (0.0%) |" in capsys.readouterr().out
    assert (tmp_path / "clean-0" / "points.csv").read_bytes() == draw("clean", 0).files()["points.csv"]

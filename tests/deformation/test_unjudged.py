import datetime
from dataclasses import replace

import numpy as np
import pytest

from computations import InputError
from computations.assessment import Limits, Severity, Status, Trust, assess
from computations.deformation import Monitoring, compare
from computations.simulation import Simulation, Site
from tests.fieldwork import SETTINGS, cycles

SITE = Site.grid(4, 4)
LIMITS = Limits(horizontal=(0.02, 0.04))
NOW = datetime.datetime(2025, 6, 1, tzinfo=datetime.UTC)
# P6 is 80 mm from its place in the last of four cycles, on 2025-03-05.
SLIDE = Simulation(SITE, 4, movement=lambda xyz, years: np.outer(SITE.names == "P6", [0.08, 0, 0]) * (years > 0.9))


def stray(date, *targets):
    rows = (f"{date},X,{target},{50 * n},{20 + n}" for n, target in enumerate(targets))
    return "\n".join(["date,station,target,direction_gon,distance_m", *rows])


def judged(files, **monitoring):
    return assess(compare(cycles(files), SETTINGS, Monitoring(now=NOW, **monitoring)), LIMITS)


def findings(verdict, code):
    return [finding for finding in verdict.findings if finding.code == code]


@pytest.mark.parametrize("role", ["fixed", "datum", "reference"])
@pytest.mark.parametrize("targets", [("A", "B", "C"), ("R1", "A", "B"), ("P6", "A")])
@pytest.mark.parametrize("date", ["2024-09-01", "2025-05-01"])
def test_a_stray_set_up_is_named_and_the_other_cycles_are_judged(role, targets, date):
    verdict = judged(SLIDE.files(role, 0.002 * (role == "reference")) | {"stray.csv": stray(date, *targets)})
    (finding,) = findings(verdict, "cycle_unusable")
    assert (finding.cycle_names, finding.files) == ((date,), ("stray.csv",))
    assert (verdict.points["P6"].status, verdict.trust) == (Status.ALARM, Trust.CAUTION)
    assert ("Not judged" in verdict.summary) == (date > "2025-03-05")


def test_a_stray_set_up_among_cycles_with_no_control():
    files = {name: data for name, data in SLIDE.files().items() if name != "points.csv"}
    verdict = judged(files | {"stray.csv": stray("2025-05-01", "P7", "A", "B")})
    assert (verdict.moved, len(findings(verdict, "cycle_unusable"))) == (("P6",), 1)


def test_losing_the_first_cycle_is_a_doubt_and_losing_a_chosen_base_a_refusal():
    files = SLIDE.files()
    files["cycle-00.csv"] = files["cycle-00.csv"].replace(b",R", b",Q")
    assert judged(files).trust == Trust.DOUBTFUL
    with pytest.raises(InputError, match="Cycle 2024-03-04: None of the listed points"):
        judged(files, base="2024-03-04")


def test_with_one_usable_cycle_the_other_s_fault_is_the_refusal():
    with pytest.raises(InputError, match="Cycle 2025-05-01"):
        judged(replace(SLIDE, cycles=1).files() | {"stray.csv": stray("2025-05-01", "A", "B")})


def mistyped_year():
    files = SLIDE.files()
    files["cycle-02.csv"] = files["cycle-02.csv"].replace(b"2024-", b"2051-")
    return files


def test_a_cycle_from_the_future_does_not_hide_the_real_last_one():
    verdict = judged(mistyped_year())
    (finding,) = findings(verdict, "future_cycle")
    assert (finding.held, finding.files, verdict.status) == (True, ("cycle-02.csv",), Status.ALARM)
    assert "Not judged: cycle 2051-11-03." in verdict.summary


def test_a_cycle_from_the_future_can_be_kept_and_is_then_a_doubt():
    verdict = judged(mistyped_year(), keep=["future@2051-11-03"])
    assert (verdict.status, verdict.trust) == (Status.FINE, Trust.DOUBTFUL)


def test_a_record_that_runs_into_the_future_in_step_is_judged_whole():
    verdict = judged(replace(SLIDE, cycles=7).files())
    (finding,) = findings(verdict, "future_cycle")
    assert (finding.held, len(finding.cycle_names), verdict.cycle, finding.severity) == (False, 3, 6, Severity.NOTE)

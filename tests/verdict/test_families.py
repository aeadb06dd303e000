"""One campaign of each untidy family. `python -m benchmarks verdicts` measures the rates over many."""

import pytest

from benchmarks.verdicts.families import FAMILIES, draw
from benchmarks.verdicts.scoring import faults_of

# With seed 0, a slow mark's limit comes before its forecast's 95% interval, as it must now and then.
SEEDS = {"swapped_marks": 1, "robot_in_the_sun": 1}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_verdict_is_right(family):
    trial = draw(family, seed=SEEDS.get(family, 0))
    assert [str(fault) for fault in faults_of(trial, trial.verdict())] == []

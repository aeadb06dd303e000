import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from computations import InputError
from computations.assessment import Limits, assess
from computations.deformation import compare
from computations.formats import cycles_of, one_cycle, read
from computations.networks import Precision, Settings, adjust
from computations.series import History
from computations.simulation import landslide

SETTINGS = Settings(Precision(coordinate=0.001, levelling=0.001))


def test_frames_hold_a_steady_movement():
    days = pd.date_range("2024-01-01", periods=5, freq="10D")
    table = pd.DataFrame({"point": 7.0, "north": 100 + 0.01 * np.arange(5), "east": 200.0}, index=days)
    campaign = compare(cycles_of(read("table", table)), SETTINGS)

    series = campaign.series.to_frame()
    assert series.date.tolist() == days.tolist()
    assert series.north.tolist() == pytest.approx(table.north.tolist())
    assert series.sd_north.tolist() == pytest.approx([0.001] * 5)
    assert series.sd_up.isna().all()

    mark = assess(campaign, Limits(horizontal=(0.01, 0.02))).to_frame().loc["7"]
    assert (mark.status, mark.horizontal_time) == ("alarm", days[-1])
    assert [mark.horizontal, mark.d_north, mark.velocity] == pytest.approx([0.04, 0.04, 0.36525], rel=1e-3)


def test_a_levelling_loop_shares_its_misclosure():
    lines = pd.DataFrame({"from": ["A", "B", "C"], "to": ["B", "C", "A"], "height_difference": [1, 2, -2.997]})
    control = pd.DataFrame({"z": [10.0]}, index=pd.Index(["A"], name="point"))
    adjustment = adjust(one_cycle(read("control", control) + read("lines", lines)), SETTINGS)
    assert adjustment.to_frame().up.to_dict() == pytest.approx({"A": 10, "B": 10.999, "C": 12.998})
    residuals = adjustment.to_frame("residuals")
    assert residuals.residual.tolist() == pytest.approx([-0.001] * 3)
    assert residuals.line.tolist() == [2, 3, 4]


def test_a_history_has_no_row_for_what_was_not_measured():
    vectors = np.array([[[0, 0, 0], [0, 0, 0]], [[np.nan] * 3, [1, 2, 3]]])
    years = np.broadcast_to(np.arange(2.0)[:, None, None], (2, 2, 3))
    frame = History(vectors, np.tile(4 * np.eye(3), (2, 2, 1, 1)), years, np.zeros((2, 2), bool)).to_frame(["A", "B"])
    assert frame[["point", "years", "d_east", "sd_up"]].to_numpy().tolist()[1:] == [["B", 0, 0, 2], ["B", 1, 2, 2]]


def test_a_dataframe_reads_as_its_file_does():
    data = landslide(4, 5, 1).sightings_csv(0)
    from_frame, from_file = (read("cycle", table)[0].observations for table in (pd.read_csv(io.BytesIO(data)), data))
    assert from_frame.value == pytest.approx(from_file.value, abs=1e-12)
    assert from_frame.target.tolist() == from_file.target.tolist()
    with pytest.raises(InputError, match="empty"):
        read("cycle", pd.DataFrame())


def test_pandas_is_imported_only_on_use():
    code = "import sys, computations.assessment, computations.formats; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

import subprocess
import sys

import pytest

from computations.simulation import landslide
from tests.fieldwork import FLAGS, edited

SLIDE = landslide(4, 5, 3, seed=2)
FILES = SLIDE.files()


def test_adjust_gives_the_json_of_the_contract(geoweb):
    result = geoweb("adjust", "points.csv", "cycle-00.csv", *FLAGS, "--json", files=FILES).json
    sightings, stations = len(result["observations"]) // 3, sum(name.startswith("S") for name in result["points"])
    assert (result["dof"], result["defect"], result["outliers"]) == (3 * sightings - 3 * 14 - 4 * stations, 0, [])
    assert [result["points"]["P7"][axis] for axis in "xyz"] == pytest.approx(SLIDE.truth(0)[6], abs=0.003)
    assert {"kind", "station", "target", "residual", "redundancy", "w"} <= set(result["observations"][0])


def test_other_axes_give_the_same_ground(geoweb):
    swapped = FILES | {"points.csv": FILES["points.csv"].replace(b"x,y", b"y,x")}
    usual = geoweb("displacements", *FILES, *FLAGS, "--json", files=FILES).json["points"]["P8"]["displacements"][-1]
    other = geoweb("displacements", *FILES, *FLAGS, "--axes", "en", "--json", files=swapped).json["points"]["P8"][
        "displacements"
    ][-1]
    assert (other["dx"], other["dy"], other["sdx"]) == pytest.approx((usual["dy"], usual["dx"], usual["sdy"]))


def test_the_summary_comes_first(geoweb):
    assert (
        " of 14 points moved; the most is P" in geoweb("displacements", *FILES, *FLAGS, files=FILES).out.splitlines()[0]
    )


@pytest.mark.parametrize("role", ["fixed", "datum", "reference"])
def test_the_gama_export_adjusts_to_the_same_result(geoweb, role):
    files = SLIDE.files(role, 0.003 * (role == "reference"))
    own = geoweb("adjust", "points.csv", "cycle-00.csv", *FLAGS, "--json", "--report", "out.gkf", files=files).json
    again = geoweb("adjust", "out.gkf", "--json").json
    assert again["dof"] == own["dof"]
    for name, point in own["points"].items():
        assert [again["points"][name][key] for key in ("x", "y", "z", "sx")] == pytest.approx(
            [point[key] for key in ("x", "y", "z", "sx")], abs=2e-6
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["adjust", "points.csv", "typo.csv", *FLAGS], ["typo.csv, line 9", "'1O.5'", "not a number"]),
        (["adjust", "missing.csv"], ["missing.csv", "cannot be opened"]),
        (["adjust", "points.csv", "cycle-00.csv"], ["--sd-direction"]),
        (["adjust", "points.csv", "cycle-00.csv", "--sd-direction", "1"], ["unit"]),
        (["adjust", *FILES, *FLAGS], ["3 cycles"]),
        (["displacements", "points.csv", "cycle-00.csv", *FLAGS], ["two cycles"]),
        (["adjust", "points.csv", "cycle-00.csv", *FLAGS, "--report", "points.csv"], ["overwritten"]),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(geoweb, arguments, words):
    outcome = geoweb(
        *arguments, files=FILES | {"typo.csv": edited(FILES["cycle-00.csv"], 9, "slope_distance_m", "1O.5")}
    )
    assert (outcome.code, outcome.out) == (2, "")
    assert all(word in outcome.error for word in words), outcome.error


def test_computing_imports_neither_django_nor_celery(geoweb):
    geoweb("adjust", "points.csv", files=FILES)
    script = (
        "import sys, geoweb.cli; geoweb.cli.main(sys.argv[1:]); sys.exit(bool({'django', 'celery'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, "displacements", *FILES, *FLAGS], capture_output=True).returncode
        == 0
    )


def test_geojson_refuses_a_guessed_datum(geoweb):
    grid = "+proj=tmerc +lon_0=21 +x_0=7500000 +ellps=krass"
    outcome = geoweb("displacements", *FILES, *FLAGS, "--crs", grid, "--report", "a.geojson", files=FILES)
    assert outcome.code == 2
    assert "can only guess" in outcome.error

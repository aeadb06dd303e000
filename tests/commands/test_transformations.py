import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from geoweb.demo import papers

SOPOT = "point,latitude,longitude,height\n1,54°26′42.420″,18°34′24.908″,31\n8,54 26 55.969 N,E 18 34 8.221,32\n"
GEOID = struct.pack(">4d2i4f", 54, 18, 1, 1, 2, 2, 29, 30, 29, 30)  # rises by a metre to the east
WATER = {
    "s.csv": "time,x,y,depth\n2024-06-01 09:20,1,2,1.50\n2024-06-01 10:45,3,4,2.25\n",
    "g.csv": "time,level_cm\n2024-06-01 09:00,496\n2024-06-01 10:00,502\n2024-06-01 11:00,520\n",
}


def test_compare_ranks_the_similarity_first_at_sopot(geoweb):
    ranking = {
        own["method"]: own for own in geoweb("compare", *papers.SOPOT, "--json", files=papers.SOPOT).json["ranking"]
    }
    assert next(iter(ranking)) == "similarity"
    assert (
        ranking["similarity"]["leave_one_out"]["z"]
        < ranking["stepwise"]["leave_one_out"]["z"]
        < ranking["bursa-wolf"]["leave_one_out"]["z"]
    )


@pytest.mark.parametrize("swap", [[], ["--swap"]])
def test_a_saved_fit_takes_its_own_output_back(geoweb, swap):
    files = papers.SOPOT | {"scan.csv": papers.SOPOT["scan.csv"].replace(b"x,y", b"y,x" if swap else b"x,y")}
    geoweb("transform", "similarity", *files, *swap, "--save-fit", "f.json", "--save-points", "out.csv", files=files)
    back = geoweb("apply", "f.json", "out.csv", "--inverse", "--json").json["points"]["1"]
    assert [back[axis] for axis in ("yxz" if swap else "xyz")] == pytest.approx([5.625, -58.129, -1.980], abs=2e-5)


def test_total_free_station_straight_from_sightings(geoweb):
    marks, station = np.random.default_rng(0).uniform(-40, 40, (6, 3)), np.array([3.0, -4.0, 1.0])
    lines = Rotation.from_rotvec([0.4, -0.3, 2]).apply(marks + np.array([0, 0, 0.1]) - station)
    rows = (
        ",".join(
            map(
                str,
                [
                    "S",
                    n,
                    *np.degrees([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)]),
                    np.linalg.norm([x, y, z]),
                    0.1,
                    "no",
                ],
            )
        )
        for n, (x, y, z) in enumerate(lines)
    )
    files = {
        "s.csv": "\n".join(["station,target,direction_deg,zenith_deg,slope_distance,target_height,levelled", *rows]),
        "t.csv": "\n".join(["point,x,y,z", *(f"{n},{x},{y},{z}" for n, (x, y, z) in enumerate(marks[:5]))]),
    }
    result = geoweb("transform", "tfs", *files, "--json", files=files).json
    assert list(result["points"]["5"].values()) == pytest.approx(marks[5], abs=1e-6)
    assert list(result["instrument"].values()) == pytest.approx(station, abs=1e-6)


def test_convert_gives_table_1_of_the_sopot_paper_and_goes_back(geoweb):
    result = geoweb(
        "convert",
        "p.csv",
        "--from",
        "EPSG:4326",
        "--to",
        "PL-UTM",
        "--json",
        "--save-points",
        "utm.csv",
        files={"p.csv": SOPOT},
    ).json
    assert result["points"]["8"] == pytest.approx({"east": 4342380.376, "north": 6036187.421, "z": 32}, abs=0.02, rel=0)
    assert result["parameters"]["accuracy"] == 1
    back = geoweb("convert", "utm.csv", "--from", "PL-UTM", "--to", "WGS84", "--json").json["points"]["1"]
    assert back["latitude"] == pytest.approx(54 + 26 / 60 + 42.42 / 3600, abs=1e-9, rel=0)


@pytest.mark.parametrize("grid", [GEOID, b"54 18 29\n54 19 30\n55 18 29\n55 19 30\n"])
def test_heights_go_through_a_geoid_grid_both_ways(geoweb, grid):
    files, systems = {"p.csv": SOPOT, "the geoid": grid}, ["EPSG:4937", "PL-2000+PL-KRON86-NH"]
    result = geoweb(
        "convert",
        "p.csv",
        "--from",
        systems[0],
        "--to",
        systems[1],
        "--grid",
        "the geoid",
        "--json",
        "--save-points",
        "n.csv",
        files=files,
    ).json
    assert result["points"]["1"]["z"] == pytest.approx(31 - (29 + 34 / 60 + 24.908 / 3600), abs=1e-5)
    assert geoweb("convert", "n.csv", "--from", systems[1], "--to", systems[0], "--grid", "the geoid", "--json").json[
        "points"
    ]["1"]["z"] == pytest.approx(31, abs=1e-4)


def test_points_outside_the_area_get_a_warning(geoweb):
    files = {"p.csv": "point,lat,lon\nA,48.2,11.5\n"}
    assert (
        "outside the area"
        in geoweb("convert", "p.csv", "--from", "WGS84", "--to", "PL-1992", "--json", files=files).json["warnings"][0]
    )


def test_geocentric_coordinates_on_the_equator(geoweb):
    point = geoweb(
        "convert",
        "p.csv",
        "--from",
        "EPSG:4979",
        "--to",
        "EPSG:4978",
        "--json",
        files={"p.csv": "point,lat,lon,h\nA,0,90,10\n"},
    ).json["points"]["A"]
    assert point == pytest.approx({"x": 0, "y": 6_378_147, "z": 0}, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "heights"),
    [
        (["--datum", "kron86"], [-(1.5 + 0.2 + 0.09), -(2.25 + 0.2 - 0.03)]),
        (["--datum", "evrf2007"], [-(1.5 + 0.2 + 0.01), -(2.25 + 0.2 - 0.11)]),
        (["--zero", "5m", "--interpolate"], [-(1.5 + 0.2 + 0.02), -(2.25 + 0.2 - 0.155)]),
    ],
)
def test_depths(geoweb, options, heights):
    points = geoweb("depths", *WATER, *options, "--draft", "0.2m", "--json", files=WATER).json["points"]
    assert [point["z"] for point in points.values()] == pytest.approx(heights)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["convert", "p.csv", "--from", "EPSG:4937", "--to", "PL-2000+PL-KRON86-NH"], "ballpark"),
        (["convert", "p.csv", "--from", "EPSG:4326", "--to", "EPSG:2177+9650"], "ballpark"),
        (["convert", "p.csv", "--from", "EPSG:4326", "--to", "+proj=utm +zone=34 +ellps=krass"], "ballpark"),
        (["convert", "p.csv", "--from", "PL-1992", "--to", "PL-UTM"], "latitudes and longitudes"),
        (["convert", "p.csv", "--from", "WGS84", "--to", "Narnia grid"], "no coordinate system"),
        (["convert", "p.csv", "--from", "WGS84", "--to", "PL-UTM", "--grid", "p.csv"], "no geoid grid"),
        (["depths", "late.csv", "g.csv", "--datum", "kron86"], "late.csv, line 3: the sounding at 2024-06-01 14:45"),
        (["depths", "s.csv", "metres.csv", "--datum", "kron86"], "level_cm"),
        (["depths", "g.csv", "s.csv", "--datum", "kron86"], "soundings come first"),
        (["depths", "s.csv", "g.csv"], "--datum"),
        (["transform", "similarity", *papers.SOPOT, "--check", "99"], "99 is no common point"),
        (["transform", "similarity", *papers.SOPOT, "--base", "1"], "has no --base"),
        (["apply", "p.csv", "scan.csv"], "no saved fit"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(geoweb, arguments, words):
    odd = {
        "late.csv": WATER["s.csv"].replace("10:45", "14:45"),
        "metres.csv": WATER["g.csv"].replace("_cm", ""),
        "p.csv": SOPOT,
    }
    outcome = geoweb(*arguments, files=WATER | papers.SOPOT | odd)
    assert outcome.code == 2
    assert words in outcome.error


@pytest.mark.parametrize("extension", ["pdf", "xlsx", "csv", "geojson", "dxf"])
def test_every_report_of_a_transformation(geoweb, tmp_path, extension):
    for arguments in (
        ["transform", "height", *papers.HEIGHTS],
        ["depths", *WATER, "--datum", "kron86"],
        ["convert", "p.csv", "--from", "WGS84", "--to", "PL-UTM"],
    ):
        assert (
            geoweb(*arguments, "--report", f"r.{extension}", files=papers.HEIGHTS | WATER | {"p.csv": SOPOT}).code == 0
        )
        assert (tmp_path / f"r.{extension}").stat().st_size > 80

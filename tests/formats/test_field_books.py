import numpy as np
import pytest

from computations import InputError
from tests.fieldwork import surveys
from tests.formats import writers
from tests.formats.writers import Book, m5_line


def only(data, **options):
    return surveys({"book": data}, **options)[0]


@pytest.mark.parametrize(
    "data",
    [
        "110001+000000A1 81..00+00002000 82..00+00001000 83..00-00000500",
        f"00NMSDR33 V04-04.02     04-Mar-24 08:00 211121\n08KI{'A1':>16}{2:<16}{1:<16}{-0.5:<16}",
        f"00NMSDR20 V03-05        04-Mar-24 08:00 211111\n08KI{'A1':>4}{1:<10}{2:<10}{-0.5:<10}",
        m5_line("PI1", f"{'A1':>27}", ("Y", 2, "m"), ("X", 1, "m"), ("Z", -0.5, "m")),
        '<LandXML><Units><Metric linearUnit="millimeter"/></Units><CgPoints><CgPoint name="A1">1000 2000 '
        "-500</CgPoint></CgPoints></LandXML>",
    ],
)
def test_coordinate_lists_go_to_north_and_east(data):
    points = only(data).points
    assert (points.name.tolist(), points.xyz.tolist()) == (["A1"], [[1, 2, -0.5]])


def test_a_book_that_names_no_station_asks_for_it():
    data = (
        "110001+000000P1 21.322+10000000 22.322+10000000 31..00+00000000\n110002+000000P2 21.322+12000000 "
        "31..00+000-----"
    )
    with pytest.raises(InputError, match=r"line 1.*--station"):
        only(data)
    assert only(data, station="S").observations.station.tolist() == ["S"] * 3


def test_a_cut_off_word_is_a_fault():
    with pytest.raises(InputError, match=r"line 15.*digits"):
        only(writers.gsi(Book(0))[:-9])


def test_the_instrument_s_own_coordinates_are_not_control():
    survey = only(writers.gsi(Book(0), code_blocks=False))
    assert not len(survey.points)
    assert "instrument's own" in survey.notes[0]


def test_a_height_difference_stands_in_for_the_zenith_angle():
    data = (
        "110001+0000000S 88..10+00001500\n110002+000000P1 21.322+10000000 32..00+00010000 33..00+00010200 "
        "87..10+00001300"
    )
    assert only(data).observations.value[1] == pytest.approx(np.pi / 4, abs=1e-6)


def test_a_digital_level_s_line_gives_height_differences():
    readings = [
        ("A", "Rb", 1.5),
        ("", "Rf", 1.0),
        ("", "Rb", 2.0),
        ("B      #####", "Rf", 9.0),
        ("B", "Rf", 0.4),
        ("B", "Rf", 0.6),
        ("B", "Rb", 1.0),
        ("C", "Rf", 1.2),
    ]
    found = only(
        "".join(m5_line("KD1", name, (way, value, "m"), ("HD", 20, "m")) for name, way, value in readings)
    ).observations
    assert (found.station.tolist(), found.target.tolist()) == (["A", "B"], ["B", "C"])
    assert np.r_[found.value, found.length] == pytest.approx([2.0, -0.2, 80, 40])


def test_a_point_stored_twice_with_different_heights_keeps_only_its_place():
    survey = only("".join(f"110001+000000A1 81..00+00002000 82..00+00001000 83..00+0000{z}\n" for z in (1000, 1700)))
    assert survey.points.xyz[0] == pytest.approx([1, 2, np.nan], nan_ok=True)
    assert "left out the height of A1" in survey.notes[0]

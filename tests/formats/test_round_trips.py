from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from computations import InputError
from computations.formats import read
from computations.observations import Kind
from tests.formats import writers
from tests.formats.writers import Book

WRITERS = {
    **{f"GSI-16 angles {unit}": partial(writers.gsi, angles=unit) for unit in "2345"},
    **{f"GSI-8 lengths {unit}": partial(writers.gsi, width=8, lengths=unit, code_blocks=False) for unit in "01678"},
    **{f"SDR33 angles {unit}": partial(writers.sdr, angles=unit) for unit in "124"},
    "SDR33 feet, from the horizon": partial(writers.sdr, feet=True, horizon=True),
    **{f"M5 {unit}": partial(writers.m5, unit=unit) for unit in ("gon", "DEG", "DMS", "mil")},
    **{
        f"LandXML {unit}": partial(writers.landxml, unit=unit, nested=unit == "deg")
        for unit in ("gon", "deg", "dms", "rad")
    },
    "gama": writers.gama,
    "CSV": writers.table,
    "semicolons": partial(writers.table, separator=";", mark=","),
    "spaces": partial(writers.table, separator="  ", mark=","),
    "XLSX": lambda book: writers.xlsx(Cycle=writers.cells(book)),
    "ODS": lambda book: writers.ods(writers.cells(book)),
}


def written(name, book):
    data = WRITERS[name](book)
    return data.encode() if isinstance(data, str) else data


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_a_book_is_read_as_it_was_written(name, seed):
    book = Book(seed)
    (survey,) = read("book", written(name, book))
    station, height, target, prism, direction, zenith, slope = zip(*book.rows(), strict=True)
    found = {
        kind: survey.observations.take(survey.observations.are(kind))
        for kind in (Kind.DIRECTION, Kind.ZENITH, Kind.SLOPE_DISTANCE)
    }
    distances = found[Kind.SLOPE_DISTANCE]
    assert (tuple(distances.station), tuple(distances.target), len(set(distances.setup))) == (station, target, 3)
    # Half of the coarsest step of any format: 0.1" and 1 mm.
    assert np.r_[found[Kind.DIRECTION].value, found[Kind.ZENITH].value] == pytest.approx(
        [*direction, *zenith], abs=2.5e-7
    )
    assert np.r_[distances.value, distances.instrument_height, distances.target_height] == pytest.approx(
        [*slope, *height, *prism], abs=5e-4
    )


@pytest.mark.parametrize(
    "name", ["GSI-16 angles 4", "SDR33 angles 2", "M5 DMS", "LandXML dms", "gama", "CSV", "spaces", "XLSX", "ODS"]
)
def test_a_damaged_file_raises_only_our_own_error(name):
    data, random, refused = written(name, Book(0)), np.random.default_rng(0), 0
    junk = [
        b"",
        b"-",
        b"\n",
        b'"',
        b"|",
        b"1e999",
        b"\xff",
        b" ",
        b"9" * 30,
        b"<",
        b"\0",
        b"nan",
        "²".encode(),
        b",",
        b".",
    ]
    for _ in range(250):
        damaged = bytearray(data[: random.integers(len(data))] if random.random() < 0.1 else data)
        for place in random.integers(len(data), size=random.integers(1, 4)):
            damaged[place : place + random.choice([0, 1, 1, 5, 40])] = junk[random.integers(len(junk))]
        refused += 1
        with suppress(InputError):
            read("book", bytes(damaged))
            refused -= 1
    assert refused > 25

"""One field book, written in each format from that format's description."""

import io
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
import openpyxl


@dataclass
class Book:
    """Set-ups as (station, instrument height, [(target, prism height, direction, zenith, slope)]), in radians."""

    seed: int

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        self.setups = [
            (
                f"S{s}",
                1.5 + s / 8,
                [
                    (f"P{n}", n / 4, random.uniform(0, 6.28), random.uniform(1.2, 1.9), random.uniform(5, 300))
                    for n in range(4)
                ],
            )
            for s in range(3)
        ]

    def rows(self):
        return [(station, height, *sighting) for station, height, sightings in self.setups for sighting in sightings]


def in_unit(radians, unit):
    if unit == "dms":
        tenths = round(np.degrees(radians) * 36000)
        return tenths // 36000 + tenths % 36000 // 600 / 100 + tenths % 600 / 1e5
    return radians / (2 * np.pi) * {"gon": 400, "deg": 360, "mil": 6400, "rad": 2 * np.pi}[unit]


def gsi(book, width=16, angles="2", lengths="8", code_blocks=True):
    def word(head, value):
        return f"{head}+{value:0>{width}}"

    def angle(head, radians):
        unit = {"2": "gon", "3": "deg", "4": "dms", "5": "mil"}[angles]
        return word(head + angles, round(in_unit(radians, unit) * (1e4 if unit == "mil" else 1e5)))

    def length(head, metres):
        return word(
            head + lengths, round(metres / {"0": 1e-3, "1": 0.3048e-3, "6": 1e-4, "7": 0.3048e-4, "8": 1e-5}[lengths])
        )

    lines = []
    for station, height, sightings in book.setups:
        block = [word("410001", 21), word("42....", station), word("43....", round(height * 1000))]
        lines.append(
            block
            if code_blocks
            else [word("110001", station), length("84..1", 0), length("85..1", 0), length("88..1", height)]
        )
        for target, prism, direction, zenith, slope in sightings:
            lines.append(
                [
                    word("110002", target),
                    angle("21.32", direction),
                    angle("22.32", zenith),
                    length("31..0", slope),
                    word("71....", "-----"),
                    length("87..1", prism),
                ]
            )
    return "".join("*" * (width == 16) + " ".join(line) + " \r\n" for line in lines)


def sdr(book, angles="2", feet=False, horizon=False):
    unit, metres = {"1": "deg", "2": "gon", "4": "mil"}[angles], 0.3048 if feet else 1
    lines = [f"00NMSDR33 V04-04.02     04-Mar-24 08:00 {angles}{1 + feet}3111", "10NMJOB", f"{'01NM1':50}{1 + horizon}"]
    for station, height, sightings in book.setups:
        lines.append(f"02TP{station:>16}{'':48}{height / metres:<16.5f}")
        for target, prism, direction, zenith, slope in sightings:
            vertical = (np.pi / 2 - zenith) % (2 * np.pi) if horizon else zenith
            lines.append(f"03NM{prism / metres:<16.5f}")
            lines.append(
                f"09F1{station:>16}{target:>16}{slope / metres:<16.5f}"
                f"{in_unit(vertical, unit):<16.6f}{in_unit(direction, unit):<16.6f}"
            )
    return "\x02\r\n" + "\r\n".join(lines) + "\r\n\x0300000\r\n"


def m5_line(kind, marking, *blocks):
    cells = [f"{name:2} {value:14.5f} {unit:4}" for name, value, unit in blocks] + [" " * 22] * 3
    return f"For M5|Adr 00001|{kind:3} {marking:27}|{'|'.join(cells[:3])}| \r\n"


def m5(book, unit="gon"):
    lines = []
    for station, height, sightings in book.setups:
        lines += [
            m5_line("TI", "KN STAT"),
            m5_line("PI1", f"{'S':>11}{station:>16}", ("Y", 0, "m"), ("X", 0, "m")),
            m5_line("TI", "INPUT", ("ih", height, "m")),
        ]
        for target, prism, direction, zenith, slope in sightings:
            angles = ((name, in_unit(value, unit.lower()), unit) for name, value in (("Hz", direction), ("V1", zenith)))
            lines += [
                m5_line("TI", "INPUT", ("th", prism, "m")),
                m5_line("PI1", f"{target:>27}", ("SD", slope, "m"), *angles),
            ]
    return "".join(lines)


def landxml(book, unit="gon", nested=False):
    words = {"gon": "grads", "deg": "decimal degrees", "dms": "decimal dd.mm.ss", "rad": "radians"}[unit]
    setups, groups = [], []
    for station, height, sightings in book.setups:
        raw = "\n".join(
            f'<RawObservation setupID="i{station}" targetHeight="{prism}" horizAngle="{in_unit(direction, unit)}" '
            f'zenithAngle="{in_unit(zenith, unit)}" slopeDistance="{slope}"><TargetPoint '
            f'pntRef="{target}"/></RawObservation>'
            for target, prism, direction, zenith, slope in sightings
        )
        setups.append(
            f'<InstrumentSetup id="i{station}" stationName="{station}" '
            f'instrumentHeight="{height}">{raw * nested}</InstrumentSetup>'
        )
        groups += [f"<ObservationGroup>{raw}</ObservationGroup>"] * (not nested)
    units = f'<Units><Metric linearUnit="meter" angularUnit="{words}"/></Units>'
    survey = f"<Survey>{''.join(setups + groups)}</Survey>"
    return f'<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">{units}{survey}</LandXML>'


def gama(book):
    clusters = (
        f'<obs from="{station}">'
        + "\n".join(
            f'<direction to="{target}" val="{in_unit(direction, "gon")}"/>'
            f'<z-angle to="{target}" val="{in_unit(zenith, "gon")}" from_dh="{height}" to_dh="{prism}"/>'
            f'<s-distance to="{target}" val="{slope}" from_dh="{height}" to_dh="{prism}"/>'
            for target, prism, direction, zenith, slope in sightings
        )
        + "</obs>"
        for station, height, sightings in book.setups
    )
    points = "".join(f'<point id="{name}" adj="xyz"/>' for name in ("S0", "S1", "S2", "P0", "P1", "P2", "P3"))
    defaults = 'direction-stdev="10" zenith-angle-stdev="10" distance-stdev="1"'
    body = f"<points-observations {defaults}>{points}{''.join(clusters)}</points-observations>"
    return f"<gama-local><network>{body}</network></gama-local>"


def cells(book):
    header = [
        "station",
        "instrument_height",
        "target",
        "target_height",
        "direction_gon",
        "zenith_gon",
        "slope_distance",
    ]
    return [header, *([*row[:4], in_unit(row[4], "gon"), in_unit(row[5], "gon"), row[6]] for row in book.rows())]


def table(book, separator=",", mark="."):
    return "\n".join(separator.join(str(cell).replace(".", mark) for cell in row) for row in cells(book))


def xlsx(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def ods(rows, more=""):
    def cell(value):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        sheet = f'<office:spreadsheet><table:table table:name="A">{body}{more}</table:table></office:spreadsheet>'
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )
    return file.getvalue()

"""Times from the file on, and which rows are one cycle."""

import io
import math
from datetime import date, datetime, timedelta, timezone
from itertools import pairwise

import numpy as np
import pytest
import xlsxwriter

from computations import InputError
from computations.formats import one_cycle, read
from computations.networks import Exclusion, Precision, adjust
from computations.observations import Kind
from geoweb.analyses.grouping import GroupingOptions, cycles_from
from tests.fieldwork import SETTINGS

START = datetime(2024, 3, 4, 8)
MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
REFERENCES = {"R1": (100, 0), "R2": (0, 110), "R3": (-90, -40), "R4": (20, -120)}
MARKS = {f"P{n}": (30 * math.cos(n), 35 * math.sin(n)) for n in range(1, 10)}
PLACES = REFERENCES | MARKS
POINTS = "point,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in REFERENCES.items())
HEADER = "date,station,target,direction_gon,distance"


def round_at(time, targets=PLACES, station="S1", *, spot=(5, 60), step=MINUTE, face=1, longer=0.0):
    """Rows of exact readings. A plain date stays one."""
    rows = []
    for number, target in enumerate(targets):
        north, east = PLACES[target][0] - spot[0], PLACES[target][1] - spot[1]
        direction = (math.atan2(east, north) * 200 / math.pi + 200 * (face - 1)) % 400
        when = time + number * step if isinstance(time, datetime) else time
        rows.append(f"{when},{station},{target},{direction:.6f},{math.hypot(north, east) + longer:.5f}")
    return rows


def set_at(time, station="S1", **more):
    """Face one forwards and face two backwards, in 26 minutes."""
    back = round_at(time + 13 * MINUTE, list(PLACES)[::-1], station, face=2, **more)
    return round_at(time, station=station, **more) + back


def table(*blocks, header=HEADER):
    return "\n".join([header, *(row for block in blocks for row in block)])


def levelling(day):
    names = list(PLACES)
    rows = [f"{day},{start},{end},0" for start, end in zip(names, names[1:] + names[:1], strict=True)]
    return table(rows, header="date,from,to,dh")


def grouped(*texts, points=POINTS, roles=None, **options):
    options = GroupingOptions.parse(options)
    texts = [points, *texts] if points else texts
    files = [read(f"file-{n}.csv", text.encode(), options.reading()) for n, text in enumerate(texts)]
    return cycles_from(files, options, roles)


def names(*texts, **options):
    return [cycle.name for cycle in grouped(*texts, **options)]


def distances(cycle, target):
    rows = cycle.observations
    return rows.value[rows.are(Kind.DISTANCE) & (rows.target == target)].tolist()


@pytest.mark.parametrize("points", [POINTS, None])
@pytest.mark.parametrize("period", [6 * HOUR, HOUR, 20 * MINUTE, 13 * MINUTE])
def test_each_round_of_a_robot_is_a_cycle_with_its_own_readings(period, points):
    first = datetime(2024, 3, 4, 23, 55) - 2 * period  # the third round crosses midnight
    cycles = grouped(table(*(round_at(first + n * period, longer=n / 100) for n in range(9))), points=points)
    assert [cycle.time for cycle in cycles] == [first + n * period for n in range(9)]
    assert [distances(cycle, "R1") for cycle in cycles] == [
        [pytest.approx(math.hypot(95, 60) + n / 100, abs=1e-5)] for n in range(9)
    ]
    assert {len(cycle.observations) for cycle in cycles} == {26}
    assert cycles[2].date == date(2024, 3, 4)
    assert cycles[2].observations.instant.max() == np.datetime64("2024-03-05T00:07")


@pytest.mark.parametrize(("sets", "period"), [(1, 26), (1, 360), (2, 62), (3, 360)])
def test_a_robots_faces_and_sets_are_means_within_their_round(sets, period):
    starts = [START + n * period * MINUTE for n in range(8)]
    blocks = [
        set_at(start + 26 * k * MINUTE, longer=n / 100 + k / 1000)
        for n, start in enumerate(starts)
        for k in range(sets)
    ]
    cycles = grouped(table(*blocks))
    assert [cycle.time for cycle in cycles] == starts
    for n, cycle in enumerate(cycles):
        assert distances(cycle, "R1") == [pytest.approx(math.hypot(95, 60) + n / 100 + (sets - 1) / 2000, abs=1e-5)]
        assert [rounds.readings for rounds in cycle.rounds] == [26 * sets]


def test_a_robot_may_close_on_its_backsight_and_lose_targets():
    rng = np.random.default_rng(1)
    blocks, starts, time = [], [], START
    for _ in range(30):
        targets = ["R1", "R2", *(name for name in list(PLACES)[2:] if rng.random() > 0.1), "R1"]
        blocks.append(round_at(time, targets))
        starts.append(time)
        time += len(targets) * MINUTE
    assert [cycle.time for cycle in grouped(table(*blocks))] == starts


@pytest.mark.parametrize("points", [POINTS, None])
@pytest.mark.parametrize("lunch_after", [1, 2, 3, 4, 7, 8])
def test_a_campaign_with_stamps_sets_and_a_lunch_break_is_one_cycle(lunch_after, points):
    def campaign(start):
        times = [start + n * 28 * MINUTE + (HOUR if n >= lunch_after else 0 * HOUR) for n in range(9)]
        return table(*(set_at(time, f"S{n // 3}") for n, time in enumerate(times)))

    assert names(campaign(START), campaign(START + 30 * DAY), points=points) == ["2024-03-04", "2024-04-03"]


def test_four_rounds_in_one_face_are_no_sets():
    assert len(grouped(table(*(round_at(START + n * 13 * MINUTE) for n in range(4))))) == 4


@pytest.mark.parametrize("in_one_file", [True, False])
def test_two_robots_share_their_cycles_and_go_on_when_one_fails(in_one_file):
    first = [round_at(START + n * HOUR, station="A") for n in range(4)]
    second = [round_at(START + n * HOUR + 14 * MINUTE, station="B") for n in range(10)]
    cycles = grouped(table(*first, *second)) if in_one_file else grouped(table(*first), table(*second))
    assert [set(cycle.observations.station) for cycle in cycles[:4]] == [{"A", "B"}] * 4
    assert cycles[-1].time == START + 9 * HOUR + 14 * MINUTE
    assert len(cycles) >= (9 if in_one_file else 10)


def test_a_file_of_times_alone_runs_past_midnight():
    cycles = grouped(positions("18:00", "23:00", "04:00", header="time"), dates="2024-03-04", points=None)
    assert [(cycle.date.day, cycle.time.day, cycle.time.hour) for cycle in cycles] == [
        (4, 4, 18),
        (4, 4, 23),
        (5, 5, 4),
    ]


def test_a_setup_keeps_its_orientation_over_a_break():
    morning = round_at(START, [*REFERENCES, "P1"])
    (cycle,) = grouped(table(morning, round_at(START + 3 * HOUR, ["P2", "P3"])))
    result = adjust(cycle, SETTINGS)
    assert result.xyz[result.names.index("P3"), :2] == pytest.approx(MARKS["P3"], abs=1e-4)


@pytest.mark.parametrize("station", ["S1", "T{}"])
def test_a_second_cycle_in_the_afternoon_is_separate_and_only_that_day_is_named_by_time(station):
    times = [START, START + DAY, START + 2 * DAY, START + 2 * DAY + 8 * HOUR]
    files = [table(round_at(time, station=station.format(n), step=0 * MINUTE)) for n, time in enumerate(times)]
    assert names(*files[::-1]) == ["2024-03-04", "2024-03-05", "2024-03-06 08:00", "2024-03-06 16:00"]


def test_one_mark_measured_again_in_the_afternoon_is_not_averaged_with_the_morning():
    again = round_at(START + 30 * DAY + 5 * HOUR, ["R1", "R2", "P3"])
    assert len(grouped(table(round_at(START), round_at(START + 30 * DAY), again))) == 3


@pytest.mark.parametrize("points", [POINTS, None])
def test_daily_repeats_never_merge_even_in_a_quarterly_record(points):
    days = [START.date() + n * DAY for n in (0, 91, 182, 183, 184, 185)]
    lacking = [[name for name in PLACES if name != f"P{n + 1}"] for n in range(6)]
    assert names(table(*map(round_at, days, lacking)), points=points) == [str(day) for day in days]


def three_days(start):
    marks = list(MARKS)
    return [round_at(start + n * DAY, [*REFERENCES, *marks[3 * n : 3 * n + 3]], spot=(5 + n, 60)) for n in range(3)]


@pytest.mark.parametrize("points", [POINTS, None])
@pytest.mark.parametrize("start", [START, START.date()])
@pytest.mark.parametrize(("campaigns", "interval"), [(1, 0), (2, 182), (4, 7)])
def test_days_that_complete_each_other_are_one_cycle(campaigns, interval, start, points):
    starts = [start + n * interval * DAY for n in range(campaigns)]
    cycles = grouped(*(table(day) for first in starts for day in three_days(first)), points=points)
    assert [cycle.name for cycle in cycles] == [str(first)[:10] for first in starts]
    assert {(cycle.grouping.reason, len(cycle.grouping.parts)) for cycle in cycles} == {("days", 3)}


def test_halves_measured_in_turn_are_not_one_campaign():
    halves = [[*REFERENCES, *list(MARKS)[:4]], [*REFERENCES, *list(MARKS)[4:]]]
    for step in (1, 7):
        assert len(grouped(table(*(round_at(START.date() + n * step * DAY, halves[n % 2]) for n in range(6))))) == 6


@pytest.mark.parametrize(("lag", "count"), [(1, 2), (-1, 2), (3, 2), (45, 4)])
def test_the_level_joins_the_total_station_if_it_comes_soon(lag, count):
    days = [START.date(), START.date() + 91 * DAY]
    assert len(grouped(table(*map(round_at, days)), *(levelling(day + lag * DAY) for day in days))) == count


def test_old_campaigns_stay_whole_when_the_record_turns_daily():
    days = [START.date() + n * DAY for n in (0, 91, *range(182, 200))]
    cycles = grouped(table(*map(round_at, days)), levelling(days[0] + DAY), levelling(days[1] + DAY))
    assert [cycle.date for cycle in cycles] == days


def test_a_free_station_is_a_new_place_each_day_and_exclusions_still_match():
    (cycle,) = grouped(table(*three_days(START.date())))
    assert list(dict.fromkeys(cycle.observations.station)) == ["S1", "S1 (2024-03-05)", "S1 (2024-03-06)"]
    exclusions = [Exclusion("file-1.csv", 9, "distance", "S1", "R1")]
    exclusions.append(Exclusion("file-1.csv", 16, "distance", "S1 (2024-03-06)", "R1"))
    result = adjust(cycle, SETTINGS, exclusions)
    assert result.exclusions == exclusions
    assert result.xyz[result.names.index("S1 (2024-03-06)"), :2] == pytest.approx((7, 60), abs=1e-4)
    assert result.xyz[result.names.index("P9"), :2] == pytest.approx(MARKS["P9"], abs=1e-4)

    (on_pillar,) = grouped(table(*three_days(START.date())), roles={"S1": "monitored"})
    assert set(on_pillar.observations.station) == {"S1"}


def test_a_cycle_column_decides():
    rows = [f"{'AB'[n // 3]},{row}" for n in range(4) for row in round_at(START + n * 9 * HOUR)]
    assert names(table(rows, header=f"cycle,{HEADER}"), cycle_gap="1h") == ["A", "B"]


def test_the_gap_decides_where_it_is_given():
    sets = table(*(round_at(START + n * 20 * MINUTE) for n in range(3)))
    assert len(grouped(sets)) == 1
    assert len(grouped(sets, cycle_gap="5min")) == 3
    twice_a_day = table(*(round_at(START + n * HOUR) for n in (0, 2, 24, 26)))
    assert len(grouped(twice_a_day)) == 4
    assert names(twice_a_day, cycle_gap="3h") == ["2024-03-04", "2024-03-05"]
    assert len(grouped(table(*three_days(START.date())), cycle_gap="2h")) == 3
    with pytest.raises(InputError, match="as in 2h"):
        grouped(sets, cycle_gap="2")


def test_cycles_are_merged_and_split_on_request():
    text = table(*three_days(START.date()), round_at(date(2024, 6, 1)), round_at(date(2024, 6, 2)))
    cycles = grouped(text, merge_cycles="2024-06-02", split_cycles="2024-03-06")
    assert [(cycle.name, cycle.grouping.reason) for cycle in cycles] == [
        ("2024-03-04", "split"),
        ("2024-03-06", "split"),
        ("2024-06-01", "merged"),
    ]
    assert not cycles[0].notes
    assert "2024-07-01" in grouped(text, merge_cycles="2024-07-01")[0].notes[0]


def test_adjusting_takes_all_rounds_of_a_date_and_the_days_of_a_campaign():
    rounds = one_cycle(read("a.csv", table(round_at(START), round_at(START + 6 * HOUR)).encode()))
    assert (rounds.name, len(rounds.observations)) == ("2024-03-04", 52)
    assert "2 rounds" in rounds.notes[0]
    assert len(one_cycle(read("a.csv", table(*three_days(START)).encode())).observations) == 42


def positions(*stamps, header="date"):
    return table([f"{stamp},P1,1,2,{n}" for n, stamp in enumerate(stamps)], header=f"{header},point,x,y,z")


def test_zones_and_the_end_of_summer_time_order_rightly():
    autumn = positions("2024-10-27 02:30+02:00", "2024-10-27 02:10+01:00")
    cycles = grouped(positions("2024-10-26 20:45-04:00"), autumn, points=None)
    assert [cycle.time for cycle in cycles] == [datetime(2024, 10, 27, *time) for time in ((2, 30), (2, 45), (3, 10))]
    assert {cycle.zone for cycle in cycles} == {2 * HOUR}
    assert [cycle.date.day for cycle in cycles] == [27, 26, 27]
    assert len({cycle.name for cycle in cycles}) == 3


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("date", ["04.03.2024 23:30", "05.03.2024 6:00"]),
        ("date", ["45355.9791666667", "45356.25"]),
        ("date", ["2024-03-04T23:29:59.999", "5 March 2024 6:00 am"]),
        ("date,time", ["2024-03-04,23:30", "2024-03-05,06:00:00"]),
        ("date,time", ["2024-03-04,11:30 PM", ",6:00 AM"]),
        ("Datum,Uhrzeit", ["2024-03-04,0.9791666667", "2024-03-05,1899-12-30 06:00:00"]),
        ("timestamp", ["2024-03-04 23:30", "2024-03-05 06:00"]),
    ],
)
def test_times_as_people_write_them(header, stamps):
    text = positions(*stamps, header=header)
    texts = [text, text.replace(",", " ")] if "06:00:00" in text and "1899" not in text else [text]
    for text in texts:
        cycles = grouped(text, points=None)
        assert [cycle.time for cycle in cycles] == [datetime(2024, 3, 4, 23, 30), datetime(2024, 3, 5, 6)]
        assert cycles[0].zone is None


def test_a_spreadsheets_midnight_belongs_to_its_round():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        for number, row in enumerate(round_at(datetime(2024, 3, 4, 23, 48)), 1):
            stamp, *cells = row.split(",")
            sheet.write_row(number, 0, [datetime.fromisoformat(stamp), *cells])
    rows = one_cycle(read("a.xlsx", file.getvalue())).observations
    assert set(rows.setup) == {0}
    assert rows.instant[[0, -1]].tolist() == [datetime(2024, 3, 4, 23, 48), datetime(2024, 3, 5)]


def test_a_bad_time_is_refused_but_a_column_of_something_else_is_only_noted():
    with pytest.raises(InputError, match="line 3: '25:70' under time is no time of day"):
        grouped(positions("2024-03-04,08:00", "2024-03-04,25:70", header="date,time"))
    (cycle,) = grouped(positions("2024-03-04,sunny", header="date,time"))
    assert "not used" in cycle.notes[0]


def test_given_dates_may_have_times():
    undated = table([row.partition(",")[2] for row in round_at(START)], header=HEADER.partition(",")[2])
    cycles = grouped(undated, undated, dates="2024-03-04 16:00+01:00,2024-03-04T07:00Z")
    assert [cycle.name for cycle in cycles] == ["2024-03-04 07:00", "2024-03-04 15:00"]
    assert {cycle.zone for cycle in cycles} == {0 * HOUR}


@pytest.mark.parametrize("seed", range(25))
def test_any_mixture_keeps_every_row_once_in_cycles_of_rising_time(seed):
    rng = np.random.default_rng(seed)
    zone = timezone(int(rng.integers(-5, 5)) * HOUR)
    files = []
    for _ in range(rng.integers(1, 6)):
        start = START + int(rng.integers(0, 200)) * HOUR
        start = [start, start.date(), start.replace(tzinfo=zone)][rng.integers(3)]
        targets = list(rng.permutation(list(PLACES))[: rng.integers(1, 14)])
        period = DAY if type(start) is date else int(rng.choice([15, 90, 1440])) * MINUTE
        files.append(table(*(round_at(start + n * period, targets, f"S{rng.integers(2)}") for n in range(5))))
    cycles = grouped(*files, cycle_gap=[None, None, "1h"][rng.integers(3)])
    rows = [row for n, text in enumerate(files, 1) for row in read(f"file-{n}.csv", text.encode())[0].observations.line]
    assert sorted(line for cycle in cycles for line in cycle.observations.line) == sorted(rows)
    assert all(earlier.time < later.time for earlier, later in pairwise(cycles))
    assert len({cycle.name for cycle in cycles}) == len(cycles)
    assert len({cycle.zone for cycle in cycles}) == 1


def test_two_thousand_rounds():
    rows = [f"{START + n * 3 * MINUTE},P{k},1,2,3" for n in range(2000) for k in range(3)]
    assert len(set(names(table(rows, header="date,point,x,y,z"), points=None))) == 2000


@pytest.mark.parametrize(
    "values",
    [{"distance_ppm": 2}, {"distance": 2}, {"direction": 0.3}, {"zenith": 1}, {"levelling": 1}, {"coordinate": 10}],
)
def test_a_precision_in_the_wrong_unit_is_refused(values):
    with pytest.raises(InputError, match=f"{next(iter(values))}=.* counts in"):
        Precision(**values)


def test_a_point_that_gama_xml_never_declares_is_named():
    def network(declared):
        return f"""<gama-local><network><points-observations distance-stdev="1">
        <point id="A" x="0" y="0" fix="xy"/><point id="B" x="9" y="0" fix="xy"/>{declared}
        <obs from="A"><distance to="B" val="9"/><distance to="C" val="5"/><distance to="Q7" val="5"/></obs>
        </points-observations></network></gama-local>""".encode()

    with pytest.raises(InputError, match="line 3: no <point> declares C and Q7"):
        read("a.gkf", network(""))
    with pytest.raises(InputError, match="no <point> declares Q7 and b"):
        read(
            "a.gkf",
            network('<point id="C" adj="xy"/>').replace(b"</obs>", b'<distance from="b" to="C" val="5"/></obs>'),
        )
    assert "Q7, which no <point> declares" in read("a.gkf", network('<point id="C" adj="xy"/>'))[0].notes[0]

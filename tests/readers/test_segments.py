"""Segments: tables with a start and an end, and the exports of RITIS."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import one, parts_of, said
from wavefill import InputError
from wavefill.core.units import MILE
from wavefill.readers import ReadOptions, read_sites
from wavefill.readers.tables.rows import SeveralRoads

MPH = MILE / 3600
MILES = np.array([0.5, 0.25, 1.0, 0.75])
#: The degrees of latitude in a mile.
DEGREES = MILE / 111_195


def carriageway(road="I-5", direction="NORTHBOUND", sign="+", code=101, longitude=-117.0):
    """Four segments in the order of travel, whose codes are in another."""
    edges = 33 + DEGREES * np.r_[0, MILES.cumsum()]
    if sign == "-":
        edges = edges[-1] - (edges - 33)
    columns = {
        "tmc": [f"{code}{sign}0{number}" for number in (4300, 4100, 4400, 4200)],
        "road": road,
        "direction": direction,
        "intersection": ["Ash", "Birch", "Cedar", "Date"],
        "start_latitude": edges[:-1],
        "start_longitude": longitude,
        "end_latitude": edges[1:],
        "end_longitude": longitude,
    }
    return pd.DataFrame(columns | {"miles": MILES, "road_order": [1, 2, 3, 4]})


NORTH, SOUTH = carriageway(), carriageway(direction="SOUTHBOUND", sign="-")
CORNERS = ["start_latitude", "start_longitude", "end_latitude", "end_longitude"]


def readings(segments, start="2024-05-01 07:00", periods=4):
    """Every 5 minutes; 60 mph on the first segment, and 5 less on each that is listed after it."""
    table = segments.assign(speed=60.0 - 5 * np.arange(len(segments)))
    stamps = pd.date_range(start, periods=periods, freq="5min").astype(str)
    table = pd.DataFrame({"measurement_tstamp": stamps}).merge(table, "cross")
    table = table.assign(tmc_code=table.tmc, travel_time_seconds=3600 * table.miles / table.speed)
    return table[["tmc_code", "measurement_tstamp", "speed", "travel_time_seconds"]]


def layout(records):
    """The start, the end and the speed of each segment, in miles and mph, along travel."""
    ends = [(records.position + side * records.length) / MILE for side in (-0.5, 0.5)]
    return np.unique(np.column_stack([*ends, records.value / MPH]).round(6), axis=0).tolist()


WANTED = [[0, 0.5, 60], [0.5, 0.75, 55], [0.75, 1.75, 50], [1.75, 2.5, 45]]


def test_a_download_as_it_comes(tmp_path):
    both = pd.concat([NORTH, SOUTH]).assign(timezone_name="America/Chicago", aadt=80_000)
    both = both.assign(thrulanes=6, faciltype=2)
    table = readings(both).drop(columns="speed").assign(average_speed=10, confidence_score=30)
    table["measurement_tstamp"] = table.measurement_tstamp.str.replace(" ", "T") + "Z"
    table.loc[0, "confidence_score"] = 20
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("Contents.txt", "NPMRDS from INRIX for 8 segments.\nAveraged by 5 min.\n")
        archive.writestr("TMC_Identification.csv", both[::-1].to_csv(index=False))
        archive.writestr("export.csv", table.to_csv(index=False))
        archive.extractall(tmp_path / "unpacked")
    for source in ("export.zip", "unpacked", "unpacked/export.csv"):
        records = one(tmp_path / source, direction="north")
        assert layout(records) == WANTED
    assert records.time.min() == pd.Timestamp("2024-05-01 07:02:30", tz="US/Central").timestamp()
    assert (records.frame.unit, records.frame.timezone) == ("mph", "America/Chicago")
    assert records.log.dropped == {"another road or direction": 16}
    assert np.count_nonzero(records.noise) == 1
    site = records.places.sites[records.source[records.position.argmin()]]
    assert (site.name, site.length, site.lanes, site.aadt) == ("101+04300", MILE / 2, 3, 40_000)
    assert records.places.landmarks[:2] == ((MILE / 2, "Ash"), (0.75 * MILE, "Birch"))
    assert records.places.course[-1] == pytest.approx((2.5 * MILE, -117, 33 + 2.5 * DEGREES))


@pytest.mark.parametrize(
    "segments",
    [
        NORTH.drop(columns=CORNERS),
        NORTH.assign(**dict.fromkeys(CORNERS, np.nan)),
        NORTH.drop(columns=CORNERS).assign(direction=["Northbound", *["NORTHBOUND"] * 3]),
        NORTH.assign(road_order=np.nan),
        NORTH.assign(road_order=[50, 51, 3, 4]),
        NORTH.assign(direction=["NORTHBOUND"] * 2 + ["WESTBOUND"] * 2, road_order=[7, 8, 7, 8]),
        NORTH.assign(road=["I-5", "I-5", "I-5/CA-1", "I-5"]),
        NORTH.drop(columns=["miles", "road_order"]),
    ],
)
def test_segments_are_ordered_by_whatever_is_known(segments):
    table = readings(NORTH)[::-1]
    records = one(table, stations=segments.iloc[[2, 0, 3, 1]])
    np.testing.assert_allclose(layout(records), WANTED, atol=1e-4)
    assert not records.log.doubts


def test_segments_in_no_known_order_are_doubted():
    records = one(readings(NORTH), stations=NORTH[["tmc", "miles"]])
    assert "as they are listed" in records.log.doubts[0]
    named = one(readings(NORTH), stations=NORTH[["tmc", "miles"]][::-1], route=",".join(NORTH.tmc))
    assert layout(named) == WANTED
    assert not named.log.doubts


def test_a_missing_segment_leaves_its_gap():
    for segments in (NORTH.drop(2), NORTH):
        records = one(readings(NORTH).query("speed != 50"), stations=segments)
        np.testing.assert_allclose(layout(records), np.delete(WANTED, 2, 0), atol=1e-4)


def test_readings_joined_with_their_segments():
    both = pd.concat([NORTH, SOUTH]).drop(columns=CORNERS)
    joined = readings(both).merge(both.rename(columns={"tmc": "tmc_code"}))
    assert layout(one(joined, direction="NB")) == WANTED
    own = joined.rename(columns={"measurement_tstamp": "time", "tmc_code": "segment_id"})
    assert layout(one(own, where="direction=NORTHBOUND")) == WANTED


def test_every_choice_picks_its_own_road():
    other = carriageway("CA-1", code=102, longitude=-118.0)
    twin = carriageway("CA-1", code=103, longitude=-119.0)
    every = pd.concat([NORTH, SOUTH, other, twin])
    table = readings(every).drop(columns="travel_time_seconds").assign(speed=50)
    with pytest.raises(
        SeveralRoads, match=r"--road I-5 --direction SOUTHBOUND.*--route 4"
    ) as error:
        one(table, stations=every)
    firsts = [
        min(one(table, stations=every, **choice.options).places.sites.values(), key=along).name
        for choice in error.value.choices
    ]
    assert firsts == ["101+04300", "101-04300", "102+04300", "103+04300"]
    for options in ({"route": 2}, {"where": "direction=SOUTHBOUND"}, {"direction": "s"}):
        assert "101-04300 to" in said(one(table, stations=every, **options))
    for options in ({"road": "I-8"}, {"direction": "west"}, {"route": 9}):
        with pytest.raises(SeveralRoads, match="has no"):
            one(table, stations=every, **options)


def along(site):
    return site.position


def test_carriageways_without_labels_do_not_turn_into_each_other():
    both = pd.concat([NORTH, SOUTH]).drop(columns=["direction", "road_order"])
    both["tmc"] = list("abcdefgh")
    assert layout(one(readings(both), stations=both, direction="north")) == WANTED


def test_the_map_of_the_readings_date_is_used():
    old = NORTH.assign(active_start_date="2023-01-01T05:00:00Z", miles=2 * MILES)
    new = NORTH.assign(active_start_date="2024-01-01T05:00:00Z")
    versions = pd.concat([old, new, old.assign(active_start_date="2025-01-01T05:00:00Z")])
    assert layout(one(readings(NORTH), stations=versions)) == WANTED
    years = pd.concat([readings(old, "2023-05-01 07:00"), readings(new, periods=8)])
    assert [layout(day) for day in parts_of(years, stations=versions)] == [WANTED, WANTED]


@pytest.mark.parametrize("day", ["2024-03-10", "2024-11-03"])
def test_a_change_of_the_clocks_is_no_obstacle(day):
    table = readings(NORTH, day, periods=72)
    records = one(table, stations=NORTH.assign(timezone_name="America/Chicago"))
    hours = 5 if day == "2024-03-10" else 7
    assert np.ptp(records.time) == 3600 * hours - 300


def test_sparse_readings_keep_their_period():
    table = readings(NORTH, periods=40)
    kept = table[np.isin(table.index // 4, [0, 1, 4, 7, 10, 11, 15, 20, 26, 30])]
    assert set(one(kept, stations=NORTH).period) == {300}


def test_all_readings_for_reliability():
    both = pd.concat([NORTH, SOUTH])
    table = pd.concat([readings(both), readings(both, "2024-06-01")], ignore_index=True)
    table.loc[:1, "travel_time_seconds"] = [1.0, 0.0]
    records = read_sites(table, ReadOptions(stations=both, direction="north"))
    found = pd.Series(records.length / records.value)
    found = found.groupby([records.places.sites[number].name for number in records.source]).sum()
    wanted = table.groupby("tmc_code").travel_time_seconds.sum()
    assert found.to_dict() == pytest.approx(wanted.to_dict())
    assert records.log.dropped == {"no travel time": 1}
    points = pd.DataFrame({"station": 1, "time": [0, 60], "km": 1, "speed": 9})
    assert read_sites(points, ReadOptions()) is None
    assert read_sites(np.ones((9, 9)), ReadOptions()) is None


def stretches(start="start_milepost", end="end_milepost", falling=False):
    edges = 10 + np.r_[0, MILES.cumsum()] * (-1 if falling else 1)
    table = pd.DataFrame({start: edges[:-1], end: edges[1:], "speed_mph": [60, 55, 50, 45]})
    return pd.DataFrame({"time": [0, 60, 120]}).merge(table, "cross")


def from_first(records):
    found = np.array(layout(records))
    return (found - [found[0, 0], found[0, 0], 0]).round(6).tolist()


@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("start_milepost", "end_milepost"), {}),
        (("From (mi)", "To (mi)"), {}),
        (("BMP", "EMP"), {}),
        (("mi_from", "mi_to"), {}),
        (("start", "end"), {"position_unit": "mi"}),
        (("a", "b"), {"position": "a,b", "position_unit": "mi"}),
    ],
)
def test_any_table_with_a_start_and_an_end(names, options, falling):
    records = one(stretches(*names, falling), **options)
    assert from_first(records) == WANTED
    assert (records.frame.direction, set(records.period)) == (-1 if falling else 1, {60})


def test_travel_times_and_a_table_of_ends():
    table = stretches().assign(link=list("abcd") * 3)
    ends = table[["link", "start_milepost", "end_milepost"]][:4]
    table["travel_time_min"] = 60 * np.tile(MILES, 3) / table.pop("speed_mph")
    assert from_first(one(table)) == WANTED
    assert from_first(one(table[["link", "time", "travel_time_min"]], stations=ends)) == WANTED


def test_segments_that_run_both_ways():
    forth = stretches()
    back = forth.assign(start_milepost=forth.end_milepost, end_milepost=forth.start_milepost)
    both = pd.concat([forth, back.assign(speed_mph=20)])
    with pytest.raises(InputError, match="both directions"):
        one(both)
    assert from_first(one(both, direction="increasing")) == WANTED
    np.testing.assert_allclose(one(both, direction="decreasing").value, 20 * MPH)


def test_segments_are_placed_on_the_route_of_probes():
    seconds = np.arange(0, 200, 2)
    cars = pd.concat(
        pd.DataFrame({"vehicle": car, "second": seconds + 30 * car, "metres": 25 * seconds - 500})
        for car in range(5)
    )
    cars = pd.DataFrame(
        {
            "vehicle": cars.vehicle,
            "time": pd.Timestamp("2024-05-01 07:00") + pd.to_timedelta(cars.second, "s"),
            "lat": 33 + cars.metres / 111_195,
            "lon": -117.0,
        }
    )
    both = pd.concat([NORTH, SOUTH])
    records = one([readings(both), both, cars])
    segments = records.take(records.fixed)
    assert from_first(segments) == WANTED
    lead = layout(segments)[0][0] * MILE - records.position[~records.fixed].min()
    assert lead == pytest.approx(500, abs=15)


@pytest.mark.parametrize(
    ("direction", "miles", "epochs", "mph"), [("east", 1.078, 37, 68.36), ("west", 0.346, 23, 67.8)]
)
def test_the_inrix_sample(shared, direction, miles, epochs, mph):
    records = one(shared / "files/inrix", direction=direction)
    assert len(records) == epochs
    assert records.length[0] / MILE == pytest.approx(miles, abs=5e-4)
    assert records.value.mean() / MPH == pytest.approx(mph, abs=0.01)
    assert "36 segments" in said(records)

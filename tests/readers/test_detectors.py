"""Detector tables, alone and with probes."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import EPOCH, cells, loops, one, probes, said
from wavefill import InputError

LOOPS = loops()


@pytest.mark.parametrize("ids", ["station", "id", None])
def test_detectors_are_recognised(ids):
    table = LOOPS.rename(columns={"station": ids}) if ids else LOOPS.drop(columns="station")
    records = one(table)
    assert (records.period == 60).all()
    np.testing.assert_array_equal(records.time, LOOPS.time + 30)
    np.testing.assert_array_equal(records.source, np.repeat(np.arange(4), 6))
    np.testing.assert_allclose(records.value * 3.6, LOOPS["speed (km/h)"])


def test_periods_and_stamps():
    assert one(LOOPS, stamp="end").time[0] == -30
    assert one(LOOPS, period="20s").time[0] == 10
    assert one(LOOPS.rename(columns={"time": "from"}).assign(to=LOOPS.time + 40)).time[0] == 20


@pytest.mark.parametrize(
    ("options", "value", "unit"),
    [
        ({"quantity": "flow"}, 0.5, "veh/h"),
        ({"quantity": "flow", "value_unit": "veh/h"}, 30 / 3600, "veh/h"),
        ({"quantity": "occupancy"}, 0.125, "%"),
        ({"quantity": "density", "value": "count"}, 0.03, "veh/km"),
    ],
)
def test_other_quantities(options, value, unit):
    records = one(LOOPS, **options)
    np.testing.assert_allclose(records.value, value)
    assert (records.frame.quantity, records.frame.unit) == (options["quantity"], unit)


def test_flow_adds_up_over_lanes():
    lanes = pd.concat([LOOPS.assign(lane=1), LOOPS.assign(lane=2, count=15)])
    np.testing.assert_allclose(one(lanes, quantity="flow").value, 0.75)
    np.testing.assert_allclose(one(lanes, quantity="flow", lane=2).value, 0.25)


def test_imputed_rows_and_empty_periods_are_dropped():
    table = LOOPS.assign(is_imputed=LOOPS.index == 0)
    table.loc[1, ["speed (km/h)", "count", "occupancy"]] = 0
    table.loc[2, ["speed (km/h)", "count", "occupancy"]] = 0, 0, 100
    records = one(table)
    assert records.log.dropped == {"imputed, not measured": 1, "no vehicle passed": 1}
    assert records.value.min() == 0


def test_with_probes_each_file_in_its_own_terms(tmp_path):
    probes().to_csv(tmp_path / "cars.csv", index=False)
    LOOPS.set_axis(list("abcdef"), axis=1).to_csv(tmp_path / "loops.csv", index=False)
    own = ["loops.csv:station=a,time=b,position=c,speed=d", "loop*:position-unit=km,speed-unit=kph"]
    records = one([tmp_path / "loops.csv", tmp_path / "cars.csv"], per_file=own)
    assert records.fixed.sum() == len(LOOPS)
    assert set(records.source[records.fixed]) == {6, 7, 8, 9}
    assert records.value[records.fixed].min() == pytest.approx(10)
    assert cells(records).seen[4].all()
    with pytest.raises(InputError, match="not among the input"):
        one(tmp_path / "cars.csv", per_file=own)


def test_detectors_take_the_direction_of_the_probes():
    back = probes().assign(position=lambda rows: 1500 - rows.position)
    assert one([LOOPS, back]).position.max() < 0


@pytest.mark.parametrize(
    ("change", "message"),
    [({"km": LOOPS.km + 40}, "km apart"), ({"time": LOOPS.time + EPOCH}, "one has dates")],
)
def test_files_that_do_not_fit_together(change, message):
    with pytest.raises(InputError, match=f"{message}.*--per-file"):
        one([probes(), LOOPS.assign(**change)])


def test_positions_from_a_table_of_stations():
    places = LOOPS[["station", "km"]].drop_duplicates()[1:]
    for records in (
        one(LOOPS.drop(columns="km"), stations=places),
        one([places, LOOPS.drop(columns="km")]),
    ):
        assert sorted(set(records.position.round())) == [600, 900, 1300]
        assert records.log.dropped == {"station not in the table of stations": 6}


def test_pems(tmp_path):
    stations = [(1, "N", "ML", 10.0), (2, "N", "ML", 10.5), (3, "N", "OR", 10.2)]
    stations += [(4, "S", "ML", 10.1), (5, "S", "ML", 10.9)]
    lines = [
        f"03/04/2024 07:{minute:02}:00,{station},12,5,{way},{kind},.5,40,{min(minute, 1) * 100},"
        f"300,.08,{60 + station}" + ",10,100,.08,61,1" * (2 + station % 2)
        for minute in (0, 5, 10, 15)
        for station, way, kind, _ in stations
    ]
    path = tmp_path / "d12_text_station_5min_2024_03_04.txt.gz"
    path.write_bytes(gzip.compress("\n".join(lines).encode()))
    with pytest.raises(InputError, match="--stations"):
        one(path)
    rows = [
        f"{id}\t5\t{way}\tR{pm - 9}\t{pm}\t33.5\t-117.6\t{kind}" for id, way, kind, pm in stations
    ]
    header = "ID\tFwy\tDir\tState_PM\tAbs_PM\tLatitude\tLongitude\tType"
    (tmp_path / "d12_text_meta_2023_12_05.txt").write_text("\n".join([header, *rows]))
    with pytest.raises(InputError, match=r"--direction N .*--direction S"):
        one(path)
    for source in (path, tmp_path):
        records = one(source, direction="S")
        assert (records.frame.direction, records.frame.unit) == (-1, "mph")
        assert sorted(set((records.position / 1609.344).round(3))) == [-10.9, -10.1]
        assert records.time.min() == pd.Timestamp("2024-03-04T07:07:30").timestamp()
        assert records.log.dropped["not on the main line"] == 4
        assert len(records) == 6
    np.testing.assert_allclose(one(path, direction="N", quantity="flow").value, 1.0)


def two_sides(first, second):
    ids = LOOPS.station.astype(str)
    other = LOOPS.assign(station=ids.map(second.format), **{"speed (km/h)": 18.0})
    return pd.concat([LOOPS.assign(station=ids.map(first.format)), other])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("D{}_NB", "D{}_SB"),
        ("I5N-{}", "I5S-{}"),
        ("West St {} northbound", "West St {} southbound"),
    ],
)
def test_directions_in_ids(first, second):
    table = two_sides(first, second)
    with pytest.raises(InputError, match=r"'station'.*--direction [Nn].*--direction [Ss]"):
        one(table)
    records = one(table, direction="south")
    np.testing.assert_allclose(records.value, 5)
    assert records.log.dropped == {"the other direction": len(LOOPS)}


@pytest.mark.parametrize("ids", [["S1", "S2", "S3", "S4"], ["North St", "Elm", "South St", "Oak"]])
def test_names_are_not_directions(ids):
    assert len(one(LOOPS.assign(station=ids * 6))) == len(LOOPS)


def test_detectors_in_one_place_that_disagree():
    table = two_sides("{}a", "{}b")
    assert "disagree, like '2a' and '2b'" in said(one(table))
    assert "disagree" not in said(one(table.assign(lane=table.station.str[-1])))
    assert "disagree" not in said(one(table.assign(**{"speed (km/h)": 50})))


@pytest.mark.parametrize("ids", ["shared", "own", "id"])
def test_lanes_are_weighted_by_their_counts(ids):
    lanes = pd.concat(
        LOOPS.assign(lane=lane, count=count, **{"speed (km/h)": speed})
        for lane, count, speed in [(1, 30, 40), (2, 2, 100), (3, 8, 80)]
    )
    if ids == "own":
        lanes["station"] = 10 * lanes.station + lanes.lane
    elif ids == "id":
        lanes = lanes.rename(columns={"station": "id"})
    records = one(lanes)
    assert "weighted by column 'count'" in said(records)
    np.testing.assert_allclose(records.value * 3.6, 51)
    np.testing.assert_allclose(one(lanes, lane="1,2").value * 3.6, 43.75)
    np.testing.assert_allclose(one(lanes, lane=2).value * 3.6, 100)
    for plain in (lanes.drop(columns="count"), lanes.assign(count=lanes["count"].replace(2, -1))):
        assert one(plain).value.mean() * 3.6 == pytest.approx(220 / 3)


def varied():
    table = loops(20)
    table["speed (km/h)"] += table.time / 600
    return table


def test_a_code_for_a_fault_is_named():
    table = varied()
    assert "--missing" not in said(one(table))
    table.loc[[1, 5, 9], "speed (km/h)"] = 255
    assert "--missing 255." in said(one(table))
    assert "--missing 255." in said(
        one(np.array([[90, 255, 255], [255, 80, 85]]), speed_unit="kph")
    )
    assert one(table, missing=255).log.dropped == {"no speed": 3}
    fast = table.assign(**{"speed (km/h)": 170 + table.index % 23})
    assert "--missing" not in said(one(fast))


@pytest.mark.parametrize("value", [0, 65])
def test_a_stuck_detector_is_named(value):
    table = varied()
    table.loc[table.station == 6, "speed (km/h)"] = value
    assert f"'6' at {value}. If they are stuck" in said(one(table))
    assert "stuck" not in said(one(table, missing=value)) + said(one(loops(20)))

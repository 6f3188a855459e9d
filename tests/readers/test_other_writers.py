"""The same traffic, as other people and programs would have saved it."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import EPOCH, assert_same, loops, one, parts_of, probes, said
from wavefill import InputError
from wavefill.readers import ReadOptions, read

TABLE = probes(4, 2.0)
EDGES = np.array([2000.0, 3500, 4500, 6500, 7400])
MIDDLES, LENGTHS = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)
MILE = 1609.344


def repeated(**columns):
    """Some sites, in each of four periods."""
    return pd.DataFrame({"time": [0, 300, 600, 900]}).merge(pd.DataFrame(columns), "cross")


@pytest.mark.parametrize(
    "columns",
    [
        {"position_m": MIDDLES, "length_m": LENGTHS},
        {"km": EDGES[1:] / 1000, "length_m": LENGTHS, "segment": list("abcd")},
        {"milepost": EDGES[:-1] / MILE, "miles": LENGTHS / MILE},
        {"start_milepost": EDGES[:-1] / MILE, "length_ft": LENGTHS / 0.3048, "link": list("dcba")},
    ],
)
@pytest.mark.parametrize("measured", [{"speed_mps": 20.0}, {"travel_time_s": LENGTHS / 20}])
def test_a_position_and_a_length_make_a_segment(columns, measured):
    records = one(repeated(**columns, **measured))
    np.testing.assert_allclose(np.unique(records.position), MIDDLES)
    np.testing.assert_allclose(np.unique(records.length), np.sort(LENGTHS))
    np.testing.assert_allclose(records.value, 20)


def test_a_table_of_segments_may_have_a_position_and_a_length():
    sites = pd.DataFrame({"segment": list("abcd"), "km": EDGES[:-1] / 1000, "length_m": LENGTHS})
    records = one(repeated(segment=list("abcd"), speed_mps=20.0), stations=sites)
    np.testing.assert_allclose(np.unique(records.position), MIDDLES)


def test_distances_that_do_not_follow_the_order_are_lengths():
    table = repeated(seg=list("abcd"), order=[1, 2, 3, 4], distance_m=LENGTHS, speed_mps=20.0)
    np.testing.assert_allclose(np.unique(one(table).position), MIDDLES - EDGES[0])


@pytest.mark.parametrize("ways", [("NB", "SB"), ("Eastbound", "Westbound"), ("N", "S")])
def test_directions_under_any_name(ways):
    table = pd.concat(
        [loops().assign(side=ways[0]), loops().assign(side=ways[1], km=loops().km + 0.1)]
    )
    with pytest.raises(InputError, match="several directions, in column 'side'"):
        one(table)
    assert len(one(table, direction=ways[0])) == len(loops())


def test_a_date_beside_steps_of_the_day():
    table = loops(12).assign(date="2024-03-14")
    steps = table.pop("time") // 60
    for columns in (
        {"minute_of_day": 420 + 5 * steps},
        {"EPOCH": 84 + steps, "TMC": table.station},
    ):
        assert set(one(table.assign(**columns)).time) == set(EPOCH + 300 * steps + 150)
    with pytest.raises(InputError, match="Pass --time"):
        one(table.assign(slot=steps))


def test_the_lengths_of_vehicles_make_no_segments():
    records = one(repeated(position_m=MIDDLES, length_m=[4.5, 5, 6, 4], speed_mps=20.0))
    assert records.length is None
    np.testing.assert_allclose(np.unique(records.position), MIDDLES)


def test_clock_digits_with_a_gap_and_ticks():
    table = loops(24)
    moments = pd.Timestamp("2024-03-14 23:00") + pd.to_timedelta(5 * table.time, unit="s")
    seconds = (moments - pd.Timestamp(0)).dt.total_seconds()
    for written in (
        {"date": moments.dt.strftime("%Y-%m-%d"), "time": moments.dt.strftime("%H%M").astype(int)},
        {"time": (seconds.astype(int) + 62_135_596_800) * 10**7},
    ):
        assert set(one(table.assign(**written)).time) == set(seconds + 150)


@pytest.mark.parametrize("header", ["x={} km", "A2 km {}"])
def test_positions_among_other_words_of_a_header(header):
    wide = loops().pivot(index="time", columns="km", values="speed (km/h)")
    records = one(wide.rename(columns=header.format).reset_index(), speed_unit="km/h")
    np.testing.assert_allclose(np.unique(records.position), [200, 600, 900, 1300])


def test_ids_beside_the_word_speed_and_a_column_of_bounds():
    wide = pd.DataFrame({"time": [0, 60, 120]} | {f"{n}_speed": n / 10 for n in (201, 202, 301)})
    sites = pd.DataFrame({"id": [201, 202, 301], "km": [1, 2, 1.5], "bound": ["N", "N", "S"]})
    records = one(wide, stations=sites, direction="north", speed_unit="m/s")
    assert set(records.value) == {20.1, 20.2}


def test_geojson_of_lines_with_times_and_of_points_with_two_ids(tmp_path):
    table = TABLE.assign(time=TABLE.time + EPOCH, lon=8.0, lat=47 + TABLE.position / 111_171)
    lines = [
        {
            "geometry": {"type": "LineString", "coordinates": own[["lon", "lat"]].values.tolist()},
            "properties": {"coordTimes": list(own.time)},
        }
        for _, own in table.groupby("vehicle")
    ]
    points = [
        {
            "id": row.Index,
            "geometry": {"type": "Point", "coordinates": [row.lon, row.lat]},
            "properties": {"ID": row.vehicle, "time": row.time},
        }
        for row in table.itertuples()
    ]
    for features in (lines, points):
        (tmp_path / "t.geojson").write_text(json.dumps({"features": features}))
        records = one(tmp_path / "t.geojson")
        assert len(set(records.source)) == 4
        assert records.value.mean() == pytest.approx(TABLE.speed.mean(), rel=0.02)


def test_the_names_of_siri():
    names = {"vehicle": "VehicleRef", "time": "RecordedAtTime"}
    records = one(TABLE.rename(columns=names))
    assert_same(records, TABLE)
    assert len(set(records.source)) == 4


def test_sumo_intervals_as_tables():
    def timed(table):
        return table.assign(interval_end=table.time + 300).rename(
            columns={"time": "interval_begin"}
        )

    sites = pd.DataFrame({"id": list("abcd"), "from_m": EDGES[:-1], "to_m": EDGES[1:]})
    edges = repeated(
        edge_id=list("abcd"), edge_speed=[9, 9, 33, 9], edge_sampledSeconds=[5, 5, 0, 5]
    )
    assert set(one(timed(edges), stations=sites).value) == {9}
    counted = repeated(
        interval_id=list("abcd"),
        interval_nVehContrib=4,
        interval_speed=9,
        interval_harmonicMeanSpeed=8,
    )
    assert set(one(timed(counted), stations=sites).value) == {8}


def test_small_ids_above_a_matrix_are_no_speeds(tmp_path):
    random = np.random.default_rng(0)
    ids = 101 + 7 * random.permutation(20)
    pd.DataFrame(random.uniform(10, 30, (60, 20)), columns=ids).to_csv(
        tmp_path / "m.csv", index=False
    )
    (matrix,) = parts_of(tmp_path / "m.csv", transpose=True)
    assert matrix.values.shape == (20, 60)
    assert "ids of stations" in said(matrix)


def test_a_few_days_before_the_stations_are_doubted(tmp_path):
    random = np.random.default_rng(0)
    np.save(tmp_path / "t.npy", 25 + random.normal(0, 0.5, (4, 144, 12)).cumsum(axis=2))
    with pytest.warns(UserWarning, match="--transpose"):
        read(tmp_path / "t.npy", ReadOptions(speed_unit="m/s"), cell=(500.0, 600.0))

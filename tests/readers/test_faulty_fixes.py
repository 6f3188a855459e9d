"""Speeds that are derived from, or checked against, fixes as feeds really give them."""

import numpy as np
import pandas as pd
import pytest

from tests.bus_line import degrees
from tests.readers.traffic import EPOCH, assert_same, cells, one, probes, said, speed_at
from wavefill import InputError


def fleet(every, vehicles=8):
    table = probes(vehicles, every, 4000.0, headway=47).query("position < 4000")
    return table.sort_values(["vehicle", "time"], ignore_index=True)


def as_gps(table):
    """Without speeds, on a straight road to the north-east."""
    lon, lat = degrees(table.position.to_numpy() * np.exp(0.7j))
    return table.drop(columns=["position", "speed"]).assign(lon=lon, lat=lat)


def assert_true_speeds(records, error):
    """Beyond the slow stretch all drive at 24 m/s, both at their fixes and between them."""
    grid = cells(records, 50, 10)
    speeds = grid.values[int((2200 - grid.x0) // 50) :]
    assert np.nanmax(np.abs(speeds - 24)) < error
    assert 9 < np.nanmin(grid.values) < 16


@pytest.mark.parametrize(("every", "repeats"), [(1.0, 3), (1.0, 12), (5.0, 1), (10.0, 4)])
@pytest.mark.parametrize("gps", [False, True])
def test_stale_fixes(every, repeats, gps):
    table = fleet(every)
    count = table.groupby("vehicle").cumcount()
    stale = (count + 2 * table.vehicle) % (repeats + 7) < repeats
    table["position"] = table.position.mask(stale & (count > 0)).ffill()
    records = one(as_gps(table) if gps else table.drop(columns="speed"))
    assert records.log.dropped["a stale fix"] == (stale & (count > 0)).sum()
    assert_true_speeds(records, 1.0)


def test_a_feed_that_is_polled_thrice_for_each_fix_is_stale_in_slow_traffic_too():
    time = np.arange(0, 1800.0, 15)
    position = np.cumsum(15 * np.where((time > 600) & (time < 900), 3.0, 13.0))
    table = pd.DataFrame({"vehicle": 1, "time": time, "position": position[::3].repeat(3)})
    records = one(table)
    assert (len(records), records.value.min()) == (40, 3)


@pytest.mark.parametrize("every", [1, 10, 30])
def test_a_real_stop_is_not_stale(every):
    time = np.arange(400.0)
    speed = np.interp(time, [100, 108, 190, 198], [14, 0, 0, 14])
    table = pd.DataFrame({"vehicle": 1, "time": time, "position": np.cumsum(speed)})[::every]
    records = one(table)
    assert (records.log.dropped, records.value.min()) == ({}, 0)


@pytest.mark.parametrize(("every", "metres"), [(1.0, 60), (1.0, -400), (10.0, 500), (10.0, -350)])
@pytest.mark.parametrize("gps", [False, True])
def test_fixes_that_jump(every, metres, gps):
    table = fleet(every)
    jumps = table.position.between(2300, 3300) & (table.index % 11 == 0)
    table["position"] += metres * jumps
    records = one(as_gps(table) if gps else table.drop(columns="speed"))
    assert len(records) >= len(table) - 3 * jumps.sum()
    assert_true_speeds(records, 1.0)


@pytest.mark.parametrize(("every", "tick"), [(10.0, 60), (7.0, 60), (15.0, 60), (0.2, 1)])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_rounded_times(every, tick, order):
    table = fleet(every, 4)
    records = one(as_gps(table.assign(time=EPOCH + table.time // tick * tick))[::order])
    assert ("no seconds" if tick == 60 else "rounded to 1 s") in said(records)
    np.testing.assert_allclose(np.sort(records.time) - EPOCH, np.sort(table.time), atol=1.2 * every)
    assert_true_speeds(records, 2.5)


def test_only_some_points_have_a_speed():
    table = fleet(2.0)
    records = one(table.assign(speed=table.speed.where(table.position < 700)))
    assert len(records) == len(table)
    np.testing.assert_allclose(records.value, speed_at(records.position), atol=0.3)


def test_speeds_that_are_all_zero_are_derived():
    records = one(fleet(2.0).assign(speed=0))
    assert "all 0 while its vehicles move" in said(records)
    assert_true_speeds(records, 0.1)


@pytest.mark.parametrize("angle", [0.5, 1.2, 2.4, -1.6])
def test_a_diagonal_road_takes_both_parts_of_the_velocity(angle):
    table = probes()
    point, velocity = (
        table[name].to_numpy() * np.exp(1j * angle) for name in ("position", "speed")
    )
    parts = {"x": point.real, "y": point.imag, "vx": velocity.real, "vy": velocity.imag}
    records = one(table[["vehicle", "time"]].assign(**parts))
    np.testing.assert_allclose(np.sort(records.value), np.sort(table.speed))


def test_knots_are_recognised_from_coordinates():
    table = fleet(5.0)
    records = one(as_gps(table).assign(speed=table.speed * 3600 / 1852))
    assert "taken to be in kn" in said(records)
    np.testing.assert_allclose(records.value, table.speed)
    with pytest.raises(InputError, match=r"1\.94 times too high") as refusal:
        one(table.assign(speed=table.speed * 3600 / 1852))
    assert {"speed_unit": "kn"} in [choice.options for choice in refusal.value.choices]


@pytest.mark.parametrize(
    ("seconds", "lane", "parked"),
    [(180, None, True), (90, None, False), (90, 1, True), (180, 9, True), (180, 2, False)],
    ids=["no lanes", "a short wait", "passed in its lane", "on the shoulder", "its lane is held"],
)
def test_a_vehicle_that_stands_beside_free_flow(seconds, lane, parked):
    traffic = probes(30, headway=15)
    traffic["lane"] = np.where(traffic.vehicle < 6, 2, 1)
    stand = {"vehicle": 99, "time": 200 + np.arange(seconds), "position": 300, "speed": 0}
    table = pd.concat([traffic, pd.DataFrame(stand | {"lane": lane})])
    records = one(table if lane else table.drop(columns="lane"))
    assert records.log.dropped == ({"parked": seconds} if parked else {})


def test_a_lane_chooses_its_direction():
    out = probes().assign(lane=1)
    back = out.assign(position=1500 - out.position, vehicle=out.vehicle + 10, lane=-1)
    both = pd.concat([out, back])
    assert_same(one(both, lane=-1), back, sign=-1)
    assert_same(one(both, lane=1), out)


def test_highd_numbers_its_directions(tmp_path):
    out = probes(3)
    back = out.assign(position=1500 - out.position, vehicle=out.vehicle + 10)
    for name, both in (("01", [out, back.assign(speed=-back.speed)]), ("02", [out])):
        table = pd.concat(both).set_axis(["id", "frame", "x", "xVelocity"], axis=1)
        table = table.assign(frame=25 * table.frame, x=table.x - 2, width=4)
        table.to_csv(tmp_path / f"{name}_tracks.csv", index=False)
    assert_same(one(tmp_path / "01_tracks.csv", direction="1"), back, sign=-1)
    assert_same(one(tmp_path / "01_tracks.csv", direction="2"), out)
    with pytest.raises(InputError, match="no direction '1'"):
        one(tmp_path / "02_tracks.csv", direction="1")

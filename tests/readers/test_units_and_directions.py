"""Units, speeds from positions, directions, lanes and sites."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import assert_same, one, probes, said
from wavefill import DataWarning, InputError
from wavefill.core.units import FOOT, MILE
from wavefill.readers import ReadOptions, read

TABLE = probes()
BACK = TABLE.assign(position=1500 - TABLE.position, vehicle=TABLE.vehicle + 10)
#: Without ids, and too few to pair up: nothing shows their units.
LONE = TABLE.drop(columns="vehicle")[::13]


def scaled(length, speed, table=TABLE):
    return table.assign(position=table.position / length, speed=table.speed / speed)


@pytest.mark.parametrize(
    ("position", "speed", "factors", "unit"),
    [
        ("Position (km)", "speed (km/h)", (1000, 1 / 3.6), "km/h"),
        ("x_ft", "speed_mph", (FOOT, MILE / 3600), "mph"),
        ("Milepost", "v [ft/s]", (MILE, FOOT), "ft/s"),
        ("distanceMeters", "speed_km_h", (1, 1 / 3.6), "km/h"),
    ],
)
def test_units_in_headers(position, speed, factors, unit):
    table = scaled(*factors).rename(columns={"position": position, "speed": speed})
    for source in (table, table.drop(columns="vehicle")):
        assert_same(records := one(source), TABLE)
        assert records.frame.unit == unit


def test_si_is_assumed_and_logged():
    records = one(LONE.set_axis(["t", "x", "v"], axis=1))
    assert_same(records, LONE)
    assert records.source is None
    assert "taken to be in m/s" in said(records)


@pytest.mark.parametrize(
    ("factor", "unit"), [(1 / 3.6, "km/h"), (MILE / 3600, "mph"), (FOOT, "ft/s")]
)
def test_positions_reveal_the_unit_of_speeds_despite_wild_ones(factor, unit):
    table = scaled(1, factor)
    wild = np.random.default_rng(0).random(len(table)) < 0.05
    table.loc[wild, "speed"] = np.random.default_rng(1).uniform(0, 200, wild.sum())
    with pytest.warns(DataWarning, match=f"speeds in {unit}"):
        (records,) = read(table, ReadOptions())
    assert records.frame.unit == unit


def test_a_wrong_label_is_named_and_the_user_may_insist():
    table = TABLE.rename(columns={"speed": "speed_mph"})
    assert_same(records := one(table), TABLE)
    assert "labelled mph, but the positions show them to be in m/s" in said(records)
    records = one(table, speed_unit="mph")
    assert records.value.max() == pytest.approx(24 * MILE / 3600)
    assert "2.24 times too low" in said(records)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (scaled(1, 2.2), "2.2 times too low.*--speed derive"),
        (scaled(1000, 1 / 3.6), "km and km/h or mi and mph"),
        (TABLE.assign(time=TABLE.time * 1000), "--time-unit ms"),
        (LONE.assign(speed=3.6 * LONE.speed), "too high for m/s.*--speed-unit"),
        (scaled(1000, 1).drop(columns="speed"), "--position-unit"),
    ],
)
def test_units_that_cannot_be_told(table, message):
    with pytest.raises(InputError, match=message):
        one(table)


@pytest.mark.parametrize("every", [0.1, 1.0])
def test_speeds_from_positions(every):
    table = probes(3, every).sort_values(["vehicle", "time"])
    for records in (one(table.drop(columns="speed")), one(table.assign(speed=1), speed="derive")):
        np.testing.assert_allclose(records.value, table.speed, atol=0.1)


@pytest.mark.parametrize("ids", [True, False])
def test_falling_mileposts(ids):
    table = BACK if ids else BACK.drop(columns="vehicle")
    for source in (table, table.assign(speed=-table.speed)):
        assert_same(records := one(source), BACK, sign=-1)
        assert records.frame.direction == -1


@pytest.mark.parametrize("ids", [True, False])
def test_both_directions_need_a_choice(ids):
    both = pd.concat([TABLE, BACK]).drop(columns=[] if ids else "vehicle")
    with pytest.raises(InputError, match=r"--direction increasing.*--direction decreasing"):
        one(both)
    if ids:
        assert_same(one(both, direction="increasing"), TABLE)
        assert_same(one(both, direction="decreasing"), BACK, sign=-1)


def test_a_few_against_the_rest_are_left_out_with_a_warning():
    many = probes(15)
    records = one(pd.concat([many, BACK[BACK.vehicle == 11].assign(vehicle=99)]))
    assert_same(records, many)
    assert "travel against the rest" in said(records)


def test_a_vehicle_that_turns_round_makes_two_trips():
    out = TABLE[TABLE.vehicle == 1]
    back = out.assign(time=2 * out.time.max() + 1 - out.time)
    records = one(pd.concat([out, back]), direction="decreasing")
    assert abs(len(records) - len(out)) <= 3
    assert np.mean(np.diff(records.position) > 0) > 0.95


def test_labelled_directions():
    both = pd.concat([TABLE.assign(dir="NB"), BACK.assign(dir="SB")])
    with pytest.raises(InputError, match=r"--direction NB .*--direction SB"):
        one(both)
    assert_same(one(both, direction="south"), BACK, sign=-1)
    with pytest.raises(InputError, match="no direction 'up'"):
        one(TABLE, direction="up")


def test_sites_are_never_mixed():
    both = pd.concat([TABLE.assign(Site="A 1"), probes(2).assign(Site="B")])
    with pytest.raises(InputError, match=r"--where 'Site=A 1' \(\d+ rows\), --where Site=B"):
        one(both)
    assert_same(one(both, where=["site=a 1"]), TABLE)
    with pytest.raises(InputError, match="one of 'A 1', 'B'"):
        one(both, where=["site=C"])


def test_lanes():
    table = TABLE.assign(lane=TABLE.vehicle % 2 + 1)
    assert_same(one(table), TABLE)
    assert_same(one(table, lane=2), table[table.lane == 2])
    both = one(table, lane="each")
    assert both.lanes == ("lane1", "lane2")
    assert_same(both.take(both.lane == 0), table[table.lane == 1])
    with pytest.raises(InputError, match=r"no lane 3.*--lane 2"):
        one(table, lane=3)
    with pytest.raises(InputError, match="--lane-column"):
        one(TABLE, lane=1)


def test_a_stretch_is_in_the_users_positions():
    wanted = BACK[BACK.position.between(200, 700)]
    assert_same(one(BACK, min_position="200", max_position="0.7km"), wanted, sign=-1)


def test_a_parked_vehicle_is_dropped_and_a_closed_road_is_not():
    stand = pd.DataFrame({"vehicle": 99, "time": np.arange(0, 600, 5), "position": 500, "speed": 0})
    traffic = probes(12, headway=50)
    records = one(pd.concat([traffic, stand]))
    assert_same(records, traffic)
    assert records.log.dropped == {"parked": len(stand)}
    assert not one(pd.concat([TABLE, stand.assign(time=stand.time + 200)])).log.dropped

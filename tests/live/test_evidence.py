"""Following lanes, counts, faulty stations and segments, and forecasting from history."""

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.other_days import at, days, detectors, error
from tests.waves import recorded
from wavefill import Follower, InputError, cli

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")

OPTIONS = {"method": "gp", "dx": 100, "direction": "increasing", "workers": 1}
TODAY = detectors(9)


def until(minute, table=TODAY):
    return table[table.time < table.time.min() + pd.Timedelta(minutes=minute)]


def followed(table, **options):
    follower = Follower(**OPTIONS | options)
    follower.add(table)
    return follower.update()


def two_lanes(table):
    slow = table.assign(lane=1, speed_kmh=(0.7 * table.speed_kmh).round(1))
    return pd.concat([table.assign(lane=2), slow]).sort_values("time", kind="stable")


def test_history_foresees_the_queue_and_fills_a_station_that_is_out():
    seen = until(40)
    field = followed(seen[seen.station != "S3"], history=days(range(8)), ahead="30min")
    soon = until(70).drop(seen.index)
    assert field.forecast.sum() == 15
    assert error(field, soon) < 0.6 * error(followed(seen, ahead="30min"), soon)
    assert error(field, seen[seen.station == "S3"]) < 2.5
    inside = np.abs(at(field, soon) - soon.speed_kmh) < 1.645 * at(field, soon, "speed_std")
    assert inside.mean() > 0.7


def test_history_of_another_road_is_refused():
    past = days(range(2))
    with pytest.raises(InputError, match="of another road"):
        followed(until(60), history=past.assign(position_m=past.position_m + 9000))


def test_each_lane_gets_a_file_and_resumes(tmp_path):
    feed, table = tmp_path / "feed.csv", two_lanes(TODAY)
    words = ["follow", feed, "-o", tmp_path / "live.nc", "--lane", "each", "--once", "--dx", "100m"]
    for minute in (40, 44):
        until(minute, table).to_csv(feed, index=False)
        assert cli.run([*map(str, words), "--method", "gp"]) == 0
    for lane, readings in until(44, table).groupby("lane"):
        field = wavefill.open_field(tmp_path / f"live-lane{lane}.nc")
        np.testing.assert_allclose(at(field, readings, "observed"), readings.speed_kmh)
        assert error(field, readings) < 2
    assert recorded(field, "input")["rows"] == len(until(44, table))


@pytest.mark.parametrize("method", ["gp", "asm"])
def test_a_lane_may_turn_up_late_and_a_restart_changes_nothing(tmp_path, method):
    table, options = two_lanes(TODAY), OPTIONS | {"lane": "each", "method": method}
    steady = Follower(**options, state=tmp_path / "state")
    steady.add(until(50, table[table.lane == 2]))
    assert list(steady.update()) == ["lane2"]
    steady.add(until(54, table).drop(until(50).index))
    steady.update()
    restarted, found = Follower(**options, state=tmp_path / "state"), []
    for follower in (steady, restarted):
        follower.add(until(56, table).drop(until(54).index))
        found.append(follower.update())
    assert list(found[0]) == ["lane1", "lane2"]
    assert all(found[0][lane].identical(found[1][lane]) for lane in found[0])


def test_counts_give_flow_and_density_and_one_sent_twice_is_used_once():
    table = until(50).assign(flow_vph=lambda t: 1500 + t.index % 7 * 10.0)
    table.loc[5, "flow_vph"] = np.nan
    follower = Follower(**OPTIONS, quantity="all")
    for _ in range(2):
        follower.add(table)
        field = follower.update()
    assert field["count"].max() == 1
    assert float(field.flow.sel(time=~field.forecast).mean()) == pytest.approx(1530, rel=0.05)
    np.testing.assert_allclose(field.flow, field.speed * field.density, rtol=1e-6)


def test_a_stuck_station_is_named_and_left_out():
    table = TODAY.assign(speed_kmh=TODAY.speed_kmh.mask(TODAY.station == "S6", 40.0))
    field = followed(table, span="160min")
    sites = recorded(field, "places")["sites"].values()
    assert [site["name"] for site in sites if site["health"] != "good"] == ["S6"]
    assert at(field, table[table.station == "S6"]).mean() > 80


def test_segments_cover_their_length():
    table = until(50).rename(columns={"station": "segment"})
    ends = {"start_m": table.position_m - 250, "end_m": table.position_m + 250}
    field = followed(table.assign(**ends).drop(columns="position_m"))
    assert field.position.values[[0, -1]].tolist() == [50, 4450]
    assert field.observed.sel(time=~field.forecast).notnull().all()


def test_speeds_that_cannot_be_traffic_are_not_passed_in_silence():
    with pytest.warns(wavefill.DataWarning, match="--speed-unit"):
        field = followed(until(50).assign(speed_kmh=lambda table: table.speed_kmh / 100))
    assert "--speed-unit" in field.attrs["input"]

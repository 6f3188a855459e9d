import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.waves import probes, recorded, waves
from wavefill import DataWarning, Follower, InputError
from wavefill.live import window
from wavefill.methods.gp import method as gp

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")

OPTIONS = {"method": "gp", "dx": 50, "dt": 10, "span": "15min", "ahead": 60}
FEED = probes(1800, 800, headway=40)


def during(start, end, table=FEED):
    return table[(table.time >= start) & (table.time < end)]


def started(table=FEED, **options):
    follower = Follower(**OPTIONS | options)
    follower.add(during(0, 1200, table))
    return follower, follower.update()


def error(field):
    return float(abs(field.speed - waves(field.position, field.time)).mean())


def test_the_window_rolls_and_agrees_with_the_offline_field():
    follower, _ = started()
    for now in range(1260, 1801, 60):
        follower.add(during(now - 60, now))
        field = follower.update(now)
    assert field.time[[0, -1]].values.tolist() == [905, 1855]
    assert field.time[field.forecast].values.tolist() == list(range(1805, 1856, 10))
    offline = wavefill.estimate(FEED, method="gp", dx=50, dt=10).sel(time=slice(920, 1500))
    assert field.observed.sel(time=offline.time).equals(
        offline.observed.assign_coords(forecast=field.forecast)
    )
    assert error(field.sel(time=offline.time)) < 1.1 * error(offline)

    ahead, last = field.sel(time=field.forecast), field.sel(time=1795)
    assert error(ahead) < 0.6 * abs(last.speed - waves(ahead.position, ahead.time)).mean()
    assert ahead.speed_std[:, -1].mean() > last.speed_std.mean()
    assert ahead.observed.isnull().all()


def test_an_update_solves_only_the_recent_part_with_the_last_choices(monkeypatch):
    follower, before = started(span="20min")
    calls, solve = [], gp.solve_lanes
    monkeypatch.setattr(gp, "solve_lanes", lambda *call: calls.append(call) or solve(*call))
    assert follower.update().identical(before)
    follower.add(during(1200, 1230))
    after = follower.update()
    ((grid, settings, _),) = calls
    assert grid.shape[1] < 45 and settings.model is not None
    assert after.speed.sel(time=slice(100, 900)).equals(before.speed.sel(time=slice(100, 900)))


def test_the_method_tunes_itself_again_once_half_the_window_is_new():
    follower, before = started()
    follower.add(during(1200, 1700))
    assert follower.update().attrs["settings"] != before.attrs["settings"]


def test_late_and_shuffled_records_end_up_where_they_belong():
    late = FEED.vehicle.isin(["car600", "car640", "car680"])
    (_, prompt), (follower, before) = started(), started(FEED[~late].sample(frac=1, random_state=0))
    follower.add(pd.concat([FEED[late], during(0, 10), during(1190, 1200)]))
    with pytest.warns(DataWarning, match=window.LATE):
        after = follower.update()
    assert after["count"].equals(prompt["count"])
    hole = {"time": slice(600, 740)}
    assert error(after.sel(hole)) < 1.1 * error(prompt.sel(hole)) < error(before.sel(hole)) / 1.3
    log = recorded(after, "input")
    assert log["rows"] - sum(log["dropped"].values()) == len(during(1198 - 900, 1200))


def test_a_silent_feed_grows_uncertain_and_then_recovers():
    follower, before = started()
    usual = before.speed_std.median()
    for now in (1500, 5000):
        field = follower.update(now)
        assert field.speed_std.sel(time=now - 5).min() > 2 * usual
        assert np.isfinite(field.speed).all()
        assert (field.attrs["now"], field.attrs["newest_record"]) == (now, 1198)
    follower.add(FEED.assign(time=FEED.time + 6000))
    field = follower.update()
    assert error(field.sel(time=~field.forecast)) < 1


def test_a_clock_that_is_set_back_is_followed():
    follower, _ = started()
    follower.add(FEED.assign(time=FEED.time + 9000))
    follower.update()
    for now in range(30, 151, 30):
        follower.add(during(now - 30, now))
        field = follower.update()
    assert field.attrs["newest_record"] == 148


def test_it_starts_from_nothing_one_row_at_a_time():
    follower = Follower(dx=50, dt=10)
    assert follower.update() is None
    follower.add(FEED[:0])
    assert follower.update() is None
    falling = FEED.assign(position=5000 - FEED.position)
    for row in range(25):
        follower.add(falling[row : row + 1])
        field = follower.update()
    assert field.attrs["direction"] == -1
    assert recorded(field, "input")["rows"] == 25
    assert np.isfinite(field.speed).all() and np.isfinite(field.speed_std).all()


def test_a_method_with_no_uncertainty_has_one_in_its_forecast():
    follower, field = started(method="asm")
    assert field.attrs["method"] == "asm"
    assert (field.speed_std.notnull() == field.forecast).all()
    assert np.isfinite(follower.update(9000).speed).all()


@pytest.mark.parametrize("method", ["auto", "sth-lrtc"])
def test_a_given_hankel_window_waits_until_the_feed_fills_it(method):
    follower = Follower(**OPTIONS | {"method": method, "window": (6, 40)})
    follower.add(during(0, 30))
    with pytest.warns(DataWarning, match="smaller window is used until the field has 6x40"):
        follower.update()
    for start, end in ((30, 1000), (1000, 1030)):
        follower.add(during(start, end))
        field = follower.update()
    assert recorded(field, "settings")["window"] == [6, 40]


def test_dates_and_zones():
    start = pd.Timestamp("2026-03-02 08:00", tz="Europe/Paris")
    follower = Follower(**OPTIONS)
    follower.add(FEED.assign(time=start + pd.to_timedelta(FEED.time, "s")))
    for now in (start + pd.Timedelta("31min"), "2026-03-02 08:31"):
        field = follower.update(now)
        assert field.attrs["now"] == "2026-03-02T07:31:00"
        assert field.time[field.forecast][0] == np.datetime64("2026-03-02T07:31:05")


def test_detectors_get_a_longer_window():
    stamps, stations = np.meshgrid(np.arange(60) * 300, np.arange(8) * 700)
    speed = 25 - 10 * np.sin(stamps / 3000 + stations / 2000) ** 2
    table = pd.DataFrame(
        {"station": stations.ravel(), "position": stations.ravel(), "time": stamps.ravel()}
    ).assign(speed=speed.ravel())
    follower = Follower(method="gp")
    for start, end in ((0, 300), (300, 600), (600, 17700), (17700, 18000)):
        follower.add(during(start, end, table))
        field = follower.update()
    assert (field.attrs["dt_s"], field.attrs["now"]) == (300, 18000)
    assert field.forecast.values.tolist() == [False] * 24 + [True]
    assert field["count"][:, :24].sum() == 8 * 24


@pytest.mark.parametrize("columns", [["speed"], []], ids=["derived speeds", "given speeds"])
def test_a_restart_changes_nothing(tmp_path, columns):
    table = FEED.drop(columns=columns)
    steady, _ = started(table)
    started(table, state=tmp_path / "state")
    for now in range(1230, 1321, 30):
        restarted = Follower(**OPTIONS, state=tmp_path / "state")
        for follower in (steady, restarted):
            follower.add(during(now - 30, now, table))
        assert restarted.update().identical(steady.update())


def test_times_of_day_count_on_across_days_and_a_restart(tmp_path):
    def at_hour(hour):
        clock = pd.to_datetime(FEED.time + hour * 3600, unit="s").dt.strftime("%H:%M:%S")
        return FEED.assign(time=clock)

    for hour in (8, 16, 24, 32, 40, 48):
        follower = Follower(**OPTIONS | {"dx": 200, "dt": 60}, state=tmp_path / "state")
        follower.add(at_hour(hour))
        assert follower.update().attrs["now"] == hour * 3600 + 1798


def test_what_is_kept_does_not_grow(tmp_path):
    follower, sizes = Follower(method="gp", dx=400, dt=60, span=600, state=tmp_path / "s"), []
    for lap in range(12):
        follower.add(
            FEED.assign(time=FEED.time + 1800 * lap, vehicle=FEED.vehicle + f"-{lap % 10}")
        )
        follower.update()
        sizes.append((tmp_path / "s").stat().st_size)
    assert max(sizes[6:]) < 1.03 * max(sizes[:6])


def test_a_state_of_version_1_is_resumed(tmp_path):
    state = shutil.copy(Path(__file__).parent / "stored" / "follower-1.state", tmp_path)
    follower = Follower(method="gp", dx=200, dt=60, span=600, ahead=60, state=state)
    follower.add(pd.DataFrame({"vehicle": ["new"], "time": 910, "position": 10.0, "speed": 9.0}))
    field = follower.update()
    assert (field.attrs["newest_record"], recorded(field, "input")["rows"]) == (910, 265)
    assert field["count"].sum() > 100


def test_a_state_that_was_read_without_the_waves_keeps_its_direction(tmp_path):
    time, place = (a.ravel() for a in np.meshgrid(np.arange(0, 3600, 30), np.arange(0, 3000, 400)))
    speed = 20 + 10 * np.sin((time - place / 5) / 100)
    table = pd.DataFrame({"station": place, "time": time, "position": place, "speed": speed})
    options = {"method": "asm", "state": tmp_path / "state"}
    follower = Follower(**options)
    follower.add(during(0, 3000, table))
    assert follower.update().position[0] > 2000

    options["state"].unlink()
    follower = Follower(**options, direction="increasing")
    follower.add(during(0, 3000, table))
    follower.update()
    arrays = dict(np.load(options["state"]))
    notes = json.loads(arrays["notes"].tobytes())
    del notes["intake"]["by_waves"], notes["reading"]["direction"]
    with options["state"].open("wb") as file:
        np.savez(file, **arrays | {"notes": np.frombuffer(json.dumps(notes).encode(), np.uint8)})
    for start in (3000, 3300):
        follower = Follower(**options)
        follower.add(during(start, start + 300, table))
        field = follower.update()
        assert 0 <= field.position[0] < 400 < 2400 < field.position[-1] < 3200


def test_a_state_that_does_not_fit_is_refused_and_kept(tmp_path):
    state = tmp_path / "state"
    started(state=state)
    with pytest.raises(InputError, match="read with another speed_unit"):
        Follower(**OPTIONS, state=state, speed_unit="mph")
    assert Follower(dx=100, dt=20, method="asm", state=state).update().attrs["dx_m"] == 100

    later = io.BytesIO()
    np.savez(later, notes=np.frombuffer(json.dumps({"format_version": 2}).encode(), np.uint8))
    whole = state.read_bytes()
    for data, cause in ((later.getvalue(), "Upgrade"), (whole[:999], "damaged"), (b"", "damaged")):
        state.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            Follower(state=state)
        assert state.read_bytes() == data


def test_mistakes_are_explained_and_do_no_harm():
    follower, before = started()
    for act, cause in (
        (lambda: Follower(ahead=-1), "0 or more"),
        (lambda: Follower(span="0s"), "above zero"),
        (lambda: Follower(lane="each").add(FEED), "--lane-column"),
        (lambda: Follower().add(FEED.rename(columns={"position": "what"})), "--position"),
        (lambda: started(ahead="9000h"), "shorter --span or --ahead"),
        (lambda: follower.add("feed.csv"), "must be a DataFrame"),
        (lambda: follower.add(FEED.drop(columns="position")), "lack the column 'position'"),
        (lambda: follower.update("soon"), "Give a datetime"),
        (lambda: follower.update("2026-03-02"), "give now in seconds"),
    ):
        with pytest.raises(InputError, match=cause):
            act()
    assert follower.update().identical(before)


@pytest.mark.parametrize("updated", [False, True])
def test_a_mistaken_now_is_refused_and_loses_nothing(updated):
    start = pd.Timestamp("2026-03-02 08:00")
    dated = FEED.assign(time=start + pd.to_timedelta(FEED.time, "s"))
    steady, mistaken = (Follower(**OPTIONS | {"dx": 200, "dt": 60}) for _ in range(2))
    for follower in (steady, mistaken):
        follower.add(dated[FEED.time < 900])
        if updated:
            follower.update()
        follower.add(dated[FEED.time >= 900])
    for now, cause in (
        (900, "have dates"),
        (1000 * start.timestamp(), "have dates"),
        (True, "cannot be True"),
        ("2026-03-02 07:30", "far behind the feed"),
        ("2026-03-02 08:15", "far behind the feed"),
    ):
        with pytest.raises(InputError, match=cause):
            mistaken.update(now)
    assert mistaken.update(start.timestamp() + 1800).identical(steady.update("2026-03-02 08:30"))
    with pytest.raises(InputError, match="far behind the feed"):
        mistaken.update(start)


def test_a_true_now_is_kept_beside_wrong_clocks_and_a_clock_that_is_set_back():
    follower, _ = started(dx=200, dt=60)
    follower.add(during(1200, 1230).assign(time=9000))
    assert follower.update(1230).attrs["newest_record"] == 1198
    follower.add(FEED.assign(time=FEED.time + 9000))
    follower.update()
    for now in range(30, 151, 30):
        follower.add(during(now - 30, now))
        field = follower.update(now)
    assert field.attrs["newest_record"] == 148

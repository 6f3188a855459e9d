"""Learning from other days, as users call it."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.other_days import at, days, detectors, error
from tests.waves import recorded
from wavefill import InputError, cli
from wavefill.estimation import history
from wavefill.estimation.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")

PAST = days(range(8))
CELLS = {"dx": 100, "direction": "increasing", "workers": 1}


@functools.cache
def quick():
    """Options with a model that is tuned once for all the tests."""
    field = wavefill.estimate(detectors(0), method="gp", **CELLS)
    return CELLS | {"model": recorded(field, "settings")["model"], "weight": 0}


def without(table, stations=("S4",)):
    lost = table.station.isin(stations)
    return table[~lost], table[lost]


def test_several_days_fill_a_station_that_is_out_all_day_with_no_flag():
    seen, hidden = without(detectors(4))
    short = detectors(5, hours=(30, 120))
    fields = wavefill.estimate_each(pd.concat([days(range(4)), seen, short]), **quick())
    field, alone = fields["2026-03-06"], wavefill.estimate(seen, **quick())
    assert error(field, hidden) < 0.3 * error(alone, hidden)
    inside = np.abs(at(field, hidden) - hidden.speed_kmh) < 1.645 * at(field, hidden, "speed_std")
    assert inside.mean() > 0.75 and at(field, hidden, "speed_std").mean() < 5
    assert error(field, seen) < 2
    gained = recorded(field, "validation")
    assert gained["history_days"] == 6 and gained["history_mae"] < gained["without_history_mae"]


def test_days_with_nothing_to_fill_are_left_alone():
    fields = wavefill.estimate_each(days(range(2)), **quick())
    assert not any("history_days" in recorded(field, "validation") for field in fields.values())


def test_history_may_be_a_folder_of_tables_or_of_fields_saved_on_other_cells(tmp_path, capsys):
    seen, hidden = without(detectors(9))
    seen.to_csv(tmp_path / "today.csv", index=False)
    for folder in ("tables", "fields"):
        (tmp_path / folder).mkdir()
    for day in range(5):
        detectors(day).to_csv(tmp_path / "tables" / f"{day}.csv", index=False)
        field = wavefill.estimate(detectors(day), method="asm", dx=40, direction="increasing")
        wavefill.save(field, tmp_path / "fields" / f"{day}.nc")
    for folder in ("tables", "fields"):
        files = [tmp_path / "today.csv", "--history", tmp_path / folder, "-o", tmp_path / "f.nc"]
        assert cli.run(["estimate", *map(str, files), "--dx", "100m", "--method", "gp"]) == 0
        assert "on readings held out, against" in " ".join("".join(capsys.readouterr()).split())
        assert error(wavefill.open_field(tmp_path / "f.nc"), hidden) < 3


def test_an_incident_is_kept_and_a_holiday_gets_no_rush_hour():
    seen, hidden = without(detectors(9, rush=0, incident=True), ["S1"])
    field = wavefill.estimate(seen, history=PAST, **quick())
    assert at(field, hidden[hidden.speed_kmh < 40]).mean() < 60

    holiday = detectors(9, rush=0)
    dark = holiday.time.between("2026-03-13 07:56", "2026-03-13 08:16")
    field = wavefill.estimate(holiday[~dark], history=PAST, **quick())
    assert at(field, holiday[dark]).min() > 85


def test_a_blackout_gets_the_usual_rush_hour_and_wider_error_bars():
    today = detectors(9)
    dark = today.time.between("2026-03-13 07:30", "2026-03-13 08:50")
    blind, alone = (wavefill.estimate(today[~dark], history=h, **quick()) for h in (PAST, None))
    assert error(blind, today[dark]) < 0.7 * error(alone, today[dark])
    queue = today[dark & (today.station == "S4")]
    helped = wavefill.estimate(without(today)[0], history=PAST, **quick())
    assert at(blind, queue, "speed_std").mean() > 2 * at(helped, queue, "speed_std").mean()


def test_a_day_that_is_in_its_own_history_learns_nothing_from_itself():
    seen, _ = without(detectors(7))
    one, other = (wavefill.estimate(seen, history=h, **quick()) for h in (PAST, days(range(7))))
    np.testing.assert_allclose(one.speed, other.speed, atol=0.01)


def test_lanes_are_filled_each_from_its_own_past():
    def lanes(table):
        return pd.concat(
            [table.assign(lane=1), table.assign(lane=2, speed_kmh=0.8 * table.speed_kmh)]
        )

    seen, hidden = without(lanes(detectors(9)))
    fields = wavefill.estimate_each(seen, history=lanes(days(range(5))), lane="each", **quick())
    for field, (_, readings) in zip(fields.values(), hidden.groupby("lane"), strict=True):
        assert error(field, readings) < 3


def test_a_segment_that_is_out_is_filled_along_its_length():
    def segments(table):
        ends = {"start_m": table.position_m - 250, "end_m": table.position_m + 250}
        return (
            table.assign(**ends).drop(columns="position_m").rename(columns={"station": "segment"})
        )

    seen, hidden = without(detectors(9))
    field = wavefill.estimate(segments(seen), history=segments(PAST), **quick())
    mean = 1 / (1 / field.speed.sel(position=slice(2000, 2500))).mean("position")
    assert np.abs(mean.values - hidden.speed_kmh).mean() < 4


def test_thin_probes_get_the_usual_slow_stretch_between_them():
    def probes(day, headway):
        chance, trips = np.random.default_rng(day), []
        for entry in np.arange(chance.uniform(0, 60), 5400, headway):
            position = np.arange(chance.uniform(0, 50), 3000, 50)
            speed = np.where(np.abs(position - 1500) < 400, 12, 30) + chance.normal(0, 0.5)
            time = pd.Timestamp(2026, 3, 2 + day, 2) + pd.to_timedelta(
                entry + np.cumsum(50 / speed), "s"
            )
            columns = {"time": time, "position_m": position, "speed_mps": speed}
            trips.append(pd.DataFrame({"vehicle": f"{day}-{entry}", **columns}))
        return pd.concat(trips)

    past = pd.concat([probes(day, 240) for day in range(4)])
    fields = [
        wavefill.estimate(probes(4, 1700), history=h, dx=100, dt=60, workers=1)
        for h in (past, None)
    ]
    truth = np.where(np.abs(fields[0].position - 1500) < 400, 12, 30)[:, None]
    helped, alone = (np.abs(field.speed - truth).mean() for field in fields)
    assert helped <= alone and helped < 1.5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t.assign(position_m=t.position_m + 20_000), "of another road"),
        (lambda t: t.assign(position_m=t.position_m * 0.87 + 130), "of another road"),
        (lambda t: t.assign(station="north " + t.station), "another road or direction.*north S"),
        (lambda t: t.assign(position_m=4500 - t.position_m), "other direction"),
        (lambda t: "no-such-file.csv", "history cannot be read.*does not exist"),
    ],
)
def test_history_of_another_road_or_direction_is_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        wavefill.estimate(detectors(9), history=change(PAST), **quick())


def test_what_is_learned_does_not_grow_with_the_days(monkeypatch):
    monkeypatch.setattr(history, "MOST_DAYS", 6)
    plan, sizes = Plan.of(quick()), []
    for count in (7, 21):
        parts = plan.read(pd.concat([without(detectors(0))[0], days(range(1, count))]))
        sizes.append(len(pickle.dumps(history.learn(parts, plan, None, plan.settings))))
    assert sizes[1] < 1.01 * sizes[0]


def test_history_from_before_a_change_does_not_blur_the_days_after_it():
    def changed(table):
        return table.assign(
            speed_kmh=table.speed_kmh.mask(table.station == "S4", table.speed_kmh * 0.6)
        )

    since = changed(pd.concat([days(range(10, 14)), without(detectors(14))[0]]))
    plan = Plan.of(quick() | {"history": PAST})
    memory = history.learn(plan.read(since), plan, None, plan.settings)
    assert len(memory.archive.days) == 5 and memory.verdict.distrust

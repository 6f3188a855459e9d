"""Several days and lanes of one road."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavefill
from wavefill import cli
from wavefill.core import cores
from wavefill.estimation import days
from wavefill.estimation.plan import Plan
from wavefill.methods.gp import method as gp

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")


def loops(date, wave=-5.0, stations=range(8), noise=0.3):
    """An hour of detectors 400 m apart, under waves that travel at so many m/s."""
    x, t = (a.ravel() for a in np.meshgrid(400.0 * np.array(stations), np.arange(0, 3600, 60)))
    rng = np.random.default_rng(date)
    speed = 16 + 8 * np.sin((t - x / wave) / 130 + date) + rng.normal(0, noise, len(x))
    time = pd.Timestamp(2024, 3, date, 7) + pd.to_timedelta(t, "s")
    return pd.DataFrame({"position_m": x, "time": time, "speed_mps": speed.clip(1)})


WEEK = pd.concat(map(loops, range(4, 10)))


def model(field):
    return json.loads(field.attrs["settings"])["model"]


def test_days_share_their_rows_though_an_end_station_is_out():
    table = pd.concat([loops(4), loops(5, stations=range(1, 8))])
    whole, short = wavefill.estimate_each(table, method="asm").values()
    assert whole.position.equals(short.position)
    assert np.isnan(short.observed[0]).all() and np.isfinite(short.speed).all()


def test_a_road_is_tuned_once_and_a_day_that_defies_it_again():
    fields = wavefill.estimate_each(WEEK, method="gp", workers=1)
    first, *rest = map(model, fields.values())
    assert len(rest) == 5 and all(other == first for other in rest)
    # Its variety is that of the other days, but no station says anything of the next.
    odd = loops(10).assign(
        speed_mps=lambda day: np.random.default_rng(0).permutation(day.speed_mps)
    )
    plan = Plan.of({"method": "gp"})
    road = days.Road.of(parts := plan.read(WEEK), plan).tuned(parts, days.Context())
    (field,) = days._day_alone(plan.read(odd)[0], road)
    assert field.settings["model"] != first


def test_a_day_is_solved_only_when_it_is_asked_for(monkeypatch):
    solved, solve = [], gp.solve_lanes
    monkeypatch.setattr(gp, "solve_lanes", lambda *given: solved.append(1) or solve(*given))
    plan, told = Plan.of({"method": "gp", "workers": 1}), []
    stream = days.fields(plan.read(WEEK), plan, lambda *report: told.append(report))
    assert [next(stream).label, next(stream).label] == ["2024-03-04", "2024-03-05"]
    assert len(solved) == 2 and told[-1] == ("Days", 1, 6)


def test_workers_give_the_same_bits(monkeypatch):
    alone = wavefill.estimate_each(WEEK, workers=1)
    monkeypatch.setattr(cores, "WORTH_SHARING", 0)
    shared = wavefill.estimate_each(WEEK, workers=2)
    assert list(alone) == list(shared)
    for label, field in alone.items():
        xr.testing.assert_identical(field, shared[label])


def test_observed_holds_what_the_file_said_whatever_was_corrected():
    table = loops(4)
    table.loc[table.position_m == 1200, "speed_mps"] *= 1.08
    seen = wavefill.estimate(table, dx=400).observed
    np.testing.assert_allclose(seen.T.to_numpy().ravel(), table.speed_mps)


@pytest.mark.parametrize(("method", "second"), [("gp", ["1", "2"]), ("asm", ["1"])])
def test_files_of_days_and_lanes_and_a_lane_that_is_empty_for_a_day(tmp_path, method, second):
    table = pd.concat([loops(4).assign(lane=1), loops(4).assign(lane=2), loops(5).assign(lane=1)])
    table.to_csv(source := tmp_path / "loops.csv", index=False)
    words = ["estimate", source, "--lane", "each", "--method", method, "-o", tmp_path / "f.npy"]
    assert cli.run(list(map(str, words))) == 0
    names = ["04-lane1", "04-lane2", *(f"05-lane{lane}" for lane in second)]
    written = sorted(path.name for path in tmp_path.glob("f*"))
    assert written == [f"f-2024-03-{n}.npy" for n in names]


def test_lanes_in_tiles_agree_with_the_whole():
    slow = loops(4).assign(lane=2, speed_mps=lambda day: 0.7 * day.speed_mps)
    table, options = pd.concat([loops(4).assign(lane=1), slow]), {"lane": "each", "workers": 1}
    whole = wavefill.estimate_each(table, **options)
    for label, field in wavefill.estimate_each(table, tile="40x25", **options).items():
        assert field.attrs["tiles"] > 1
        assert abs(field.speed - whole[label].speed).mean() < 0.1


def test_history_is_refused_by_a_method_that_cannot_use_it():
    with pytest.raises(wavefill.InputError, match="asm learns nothing from --history"):
        wavefill.estimate(loops(4), method="asm", history=WEEK)

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.analysis.roads import (
    BEFORE_CLOCK_CHANGE,
    MILEPOSTS,
    centres,
    field_of,
    queue,
    slow_in,
    wave,
)
from wavefill.cli import run
from wavefill.core.records import Frame, ReadLog

X, T = centres()
VALUES = slow_in(queue(X, T) | wave(X, T, start=1300, origin=1200, run=800))


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    field = field_of(VALUES)
    wavefill.save(field, "field.nc")
    return field


def test_travel_times_writes_what_python_returns(saved, capsys):
    line = "travel-times field.nc --from 0.5km --to 2600 --every 1min --free-flow 108km/h -o t.csv"
    assert run([*line.split(), "--trajectories", "p.parquet", "--reliability", "r.csv"]) == 0
    times = wavefill.travel_times(saved, 500, 2600, every=60, free_flow=30)
    paths = wavefill.trajectories(saved, 500, 2600, every=60)
    pd.testing.assert_frame_equal(pd.read_csv("t.csv"), times, check_dtype=False)
    pd.testing.assert_frame_equal(pd.read_parquet("p.parquet")[list(paths)], paths)
    assert list(pd.read_csv("r.csv").iloc[0]) == pytest.approx(list(wavefill.reliability(times)))
    out = capsys.readouterr().out
    assert "500 m to 2,600 m" in out
    assert "29 complete trips; 1 left out" in out
    assert "1 min 10 s, at 30.0 m/s" in out
    assert "Assumed" not in out


def test_a_departure_that_never_arrives_is_warned_of(capsys):
    assert run(["travel-times", "field.nc", "--depart", "1790"]) == 0
    printed = capsys.readouterr()
    assert "No trip arrives" in printed.err
    assert "nan" not in printed.out


def test_congestion_prints_the_top_and_writes_all(capsys):
    assert run(["congestion", "field.nc", "--top", "1", "-o", "events.csv"]) == 0
    out = capsys.readouterr().out
    assert "1 standing queue and 1 moving wave" in out
    assert "2,000 m" in out
    assert "1 more" in out
    assert "--free-flow" in out
    events = pd.read_csv("events.csv")
    assert list(events["kind"]) == ["standing", "moving"]
    assert events["wave_speed"][1] == pytest.approx(-5, rel=0.02)
    assert events.loc[0, ["position_unit", "speed_unit"]].tolist() == ["m", "m/s"]


def test_no_congestion_is_an_answer(capsys):
    assert run(["congestion", "field.nc", "--threshold", "2mph", "-o", "e.csv", "-o", "e.png"]) == 0
    assert "none" in capsys.readouterr().out
    assert pd.read_csv("e.csv").empty


@pytest.mark.parametrize("command", ["travel-times", "congestion"])
def test_doubts_about_the_field_are_repeated(command, capsys):
    wavefill.save(field_of(VALUES, cautions=("One vehicle.",), converged=False), "weak.nc")
    assert run([command, "weak.nc"]) == 0
    out = capsys.readouterr().out
    assert "One vehicle." in out
    assert "before it converged" in out


def test_an_end_at_midnight_has_its_date(capsys):
    late = field_of(VALUES[:, :120], t0=86400 - 600, frame=Frame(datetimes=True))
    wavefill.save(late, "late.nc")
    assert run(["congestion", "late.nc"]) == 0
    assert "23:55:00  2 Jan 00:00:00" in capsys.readouterr().out


def test_times_are_written_with_their_offsets():
    wavefill.save(field_of(VALUES, t0=BEFORE_CLOCK_CHANGE, frame=MILEPOSTS), "dated.nc")
    assert run(["congestion", "dated.nc", "-o", "e.csv"]) == 0
    first = pd.read_csv("e.csv").iloc[0]
    assert (first["start"], first["end"]) == (
        "2024-03-10 01:55:00-08:00",
        "2024-03-10 03:10:00-07:00",
    )


def test_pictures_and_reports(tmp_path):
    assert run(["travel-times", "field.nc", "-o", "t.svg", "--trajectories", "p.png"]) == 0
    assert run(["congestion", "field.nc", "--threshold", "9", "-o", "r.html", "--title", "A7"]) == 0
    assert "Experienced" in (tmp_path / "t.svg").read_text()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<h1>A7</h1>" in page
    assert "congested under 9.0 m/s" in page


def test_no_cell_of_a_csv_is_a_formula():
    wavefill.save(field_of(VALUES, log=ReadLog(["=1+1.csv"]), label="=2+2"), "=field.nc")
    assert run(["congestion", "=field.nc", "-o", "e.csv"]) == 0
    assert run(["travel-times", "=field.nc", "--every", "600", "-o", "t.csv"]) == 0
    for name in ("e.csv", "t.csv"):
        cells = pd.read_csv(name, header=None, dtype=str, keep_default_na=False).to_numpy().ravel()
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("travel-times missing.nc", "no file"),
        ("travel-times flow.nc -o t.csv", "holds flow"),
        ("congestion flow.nc -o t.csv", "holds flow"),
        ("travel-times field.nc --to 9km -o t.csv", "outside the field"),
        ("travel-times field.nc -o t.csv -o t.docx", "extension"),
        ("travel-times field.nc -o t.csv --trajectories ./t.csv", "two outputs"),
        ("travel-times field.nc -o t.csv --reliability nowhere/r.csv", "no folder"),
        ("congestion field.nc --threshold fast -o t.csv", "not a speed"),
        ("travel-times field.nc --depart 00:75 -o t.csv", "not a time"),
        ("travel-times field.nc --start 900 --end 600 -o t.csv", "before the earliest"),
        ("congestion field.nc --top 0", "--top"),
    ],
)
def test_a_mistake_is_one_message_and_no_file(line, message, tmp_path, capsys):
    wavefill.save(field_of(np.ones((3, 3)), frame=Frame("flow", "veh/h")), "flow.nc")
    assert run(line.split()) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["field.nc", "flow.nc"]


@pytest.mark.parametrize("command", ["travel-times", "congestion"])
def test_a_forecast_is_left_out_and_that_is_said(saved, command, capsys, tmp_path):
    live = saved.assign_coords(forecast=saved.time > 1260)
    wavefill.save(live, "live.nc")
    wavefill.save(saved.sel(time=slice(1260)), "past.nc")
    note = "9 min of forecast, which these figures leave out"
    for name in ("live", "past"):
        outputs = [f"-o{name}.{suffix}" for suffix in ("csv", "html", "png")]
        assert run([command, f"{name}.nc", *outputs]) == 0
        assert (note in " ".join(capsys.readouterr().out.split())) == (name == "live")
        assert (note in (tmp_path / f"{name}.html").read_text("utf-8")) == (name == "live")
    assert pd.read_csv("live.csv").equals(pd.read_csv("past.csv"))
    assert (tmp_path / "live.png").read_bytes() == (tmp_path / "past.png").read_bytes()
    answer = getattr(wavefill, command.replace("-", "_"))
    assert answer(live).attrs["forecast_left_out"] == 540
    assert len(answer(live.drop_vars("forecast"))) > len(answer(live))
    with pytest.raises(wavefill.InputError, match="only a forecast"):
        answer(live.sel(time=live.forecast))

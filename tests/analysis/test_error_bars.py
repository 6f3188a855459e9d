"""The range of a travel time, and measured trips beside it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import wavefill
from tests.analysis.roads import BEFORE_CLOCK_CHANGE, MILEPOSTS, field_of
from wavefill.analysis.travel import ERROR_SECONDS, LASTING
from wavefill.cli import run

STEADY = field_of(np.full((30, 60), 20.0), 100, 10, std=2.0)


@pytest.mark.parametrize(("dx", "dt"), [(10, 1), (100, 10), (1500, 300)])
def test_the_spread_is_that_of_correlated_errors_whatever_the_cells(dx, dt):
    field = field_of(np.full((3000 // dx, 600 // dt), 20.0), dx, dt, std=2.0)
    trip = wavefill.travel_times(field, departures=[7]).iloc[0]
    moments = np.arange(0.125, 150, 0.25)
    correlation = np.exp(-abs(moments[:, None] - moments) / ERROR_SECONDS)
    expected = 150 * 2 / np.hypot(20, 2) * np.sqrt(LASTING + (1 - LASTING) * correlation.mean())
    assert trip["experienced_std"] == pytest.approx(expected, rel=1e-3)
    width = trip["experienced_high"] - trip["experienced_low"]
    assert width == pytest.approx(2 * 1.645 * expected, rel=0.01)


def test_a_standstill_has_a_finite_range_and_an_unfinished_trip_none():
    values = np.full((30, 60), 20.0)
    values[10, :20] = 0
    times = wavefill.travel_times(field_of(values, 100, 10, std=2.0), departures=[0, 590])
    assert 0 < times["experienced_low"][0] < times["experienced_high"][0] < 600
    assert times.filter(like="experienced").iloc[1].isna().all()


def test_without_a_std_no_range_is_invented():
    assert "experienced_low" not in wavefill.travel_times(STEADY.drop_vars("speed_std"))


@pytest.mark.parametrize(
    "text",
    [
        "departure,travel_time\n2024-03-10 01:51,150\n2024-03-10 01:52,180\n",
        "Start Time;Travel time (min)\n10.03.2024 01:51;2,5\n10.03.2024 01:52;3\n",
        "start,end\n01:51:00,01:53:30\n01:52:00,01:55:00\n",
        "id,time,duration_s\n1,1710064260,150\n2,1710064320,180\n",
    ],
)
def test_measured_trips_as_people_save_them(tmp_path, text):
    field = field_of(np.full((30, 60), 20.0), 100, 10, t0=BEFORE_CLOCK_CHANGE, frame=MILEPOSTS)
    (tmp_path / "trips.csv").write_text(text)
    times = wavefill.travel_times(field, measured=tmp_path / "trips.csv")
    assert list(times["departure"].dt.strftime("%H:%M")) == ["01:51", "01:52"]
    assert list(times["measured"]) == pytest.approx([150, 180])


def test_unusable_trips_are_counted_and_a_wrong_table_is_named():
    trips = pd.DataFrame({"departure": [5, np.nan, 9], "travel_time": [150, 150, 0]})
    with pytest.warns(wavefill.DataWarning, match="2 of the 3 measured trips"):
        assert len(wavefill.travel_times(STEADY, measured=trips)) == 1
    with pytest.raises(wavefill.InputError, match="not a table of trips"):
        wavefill.travel_times(STEADY, measured=trips[["departure"]])


def test_measured_trips_are_drawn_over_the_band():
    trips = pd.DataFrame({"departure": [50, 100], "travel_time": [120, 210]})
    measured = wavefill.travel_times(STEADY, measured=trips)
    axes = Figure().add_subplot()
    wavefill.plot_travel_times(wavefill.travel_times(STEADY), axes, measured=measured)
    assert list(axes.lines[2].get_ydata()) == [2, 3.5]
    assert axes.get_ylim()[1] > 3.5
    assert [band.get_label() for band in axes.collections] == ["90% range"]


def test_the_command_compares_and_writes_a_workbook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wavefill.save(STEADY, "field.nc")
    (tmp_path / "trips.csv").write_text("departure,travel_time\n50,150\n100,300\n599,150\n")
    assert run(["travel-times", "field.nc", "--measured", "trips.csv", "-o", "t.xlsx"]) == 0
    said = "2 trips; mean error 25.0%, bias -25.0%; 50% inside the 90% range; 1 left out"
    assert said in capsys.readouterr().out
    sheets = pd.read_excel("t.xlsx", None, engine="openpyxl")
    assert list(sheets) == ["travel_times", "reliability", "measured", "about"]
    assert sheets["reliability"]["median"][0] == pytest.approx(150)
    assert run(["travel-times", "field.nc", "--measured", "trips.csv", "-o", "trips.csv"]) == 2

"""Answers for a long road: bottlenecks in a row, and hours or miles that nobody saw."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import wavefill
from tests.analysis.roads import centres, field_of, slow_in
from wavefill.cli import run
from wavefill.core.records import Places, Site

X, T = centres(12_000, 6 * 3600, 100, 300)


def block(tail, head, start, end):
    """The cells between two positions in metres and two times in hours."""
    return (tail < X) & (head > X) & (3600 * start < T) & (3600 * end > T)


def events_in(values):
    return wavefill.congestion(field_of(values, 100, 300))


@pytest.mark.parametrize(
    ("upstream_hours", "link"),
    [(5, block(4000, 6000, 2, 2.2)), (3, block(4000, 6000, 2, 2.2)), (5, block(4000, 6000, 2, 3))],
    ids=["the first lasts longest", "the second does", "broadly joined"],
)
def test_bottlenecks_in_a_row_each_have_an_event(upstream_hours, link):
    slow = block(1000, 4000, 0.5, upstream_hours) | block(6000, 9000, 1.5, 4.5) | link
    events = events_in(slow_in(slow)).sort_values("head")
    assert list(events["kind"]) == ["standing"] * 2
    assert list(events["head"]) == [4000, 9000]
    assert list(events["tail"]) == [1000, 4000]
    assert events["records"].sum() == slow.sum()


def test_a_queue_just_past_the_head_of_another_has_its_own_event():
    slow = block(1000, 4000, 0.5, 5) | block(4100, 5000, 1, 4)
    events = events_in(np.where(block(4000, 4100, 1, 4), 19, slow_in(slow)))
    assert events[["head", "tail"]].to_numpy().tolist() == [[4000, 1000], [5000, 4100]]


def test_one_detector_that_reads_high_does_not_part_a_queue():
    values = np.where(block(2900, 3000, 1, 4), 19, slow_in(block(1000, 8000, 1, 4)))
    assert events_in(values)[["head", "tail"]].to_numpy().tolist() == [[8000, 1000]]


def test_a_slanted_queue_that_stays_for_hours_is_no_wave():
    hours = T / 3600 - X / 6000
    slow = (X > 1000) & (X < 11_000) & (hours > 0.5) & (hours < 3)
    assert set(events_in(slow_in(slow))["kind"]) == {"standing"}


def test_the_longest_queue_lies_between_the_tail_and_the_head():
    spur = np.where(block(4000, 6000, 2, 2.2), 16, slow_in(block(1000, 4000, 0.5, 5)))
    events = events_in(spur)
    assert events[["head", "tail", "longest_queue"]].to_numpy().tolist() == [[4000, 1000, 3000]]


@pytest.mark.parametrize("fraction", [0.6, "0.6"])
def test_a_bare_fraction_is_refused_as_a_threshold(fraction):
    field = field_of(np.where(block(1000, 4000, 1, 2), 0.1, 30), 100, 300)
    with pytest.raises(wavefill.InputError, match=r"Write 60% .* or 0\.6m/s"):
        wavefill.congestion(field, fraction)
    assert len(wavefill.congestion(field, "0.6m/s")) == 1


GAP = block(0, 12_000, 2, 4)


def test_trips_in_hours_that_nobody_saw_are_marked_and_not_counted():
    field = field_of(np.where(block(0, 12_000, 2.5, 3.5), 10, 30), 100, 300, seen=~GAP)
    times = wavefill.travel_times(field, departures=["1h", "2h", "3h", "5h", "6h"])
    assert list(times["little_data"]) == [False, False, True, False, False]
    figures = wavefill.reliability(times)
    assert list(figures[["trips", "incomplete", "little_data"]]) == [3, 1, 1]
    assert figures["p95"] == pytest.approx(400)


def test_trips_on_miles_that_nobody_saw_are_marked():
    field = field_of(np.full(X.shape, 30), 100, 300, seen=(X == 50) | (X == 4050))
    assert not wavefill.travel_times(field)["little_data"].any()
    assert wavefill.travel_times(field, 6000, end="5h")["little_data"].all()


def test_the_summary_counts_trips_on_little_data(tmp_path, capsys):
    path = str(tmp_path / "field.nc")
    wavefill.save(field_of(np.full(X.shape, 30), 100, 300, seen=~GAP), path)
    assert run(["travel-times", path, "--start", "02:30", "--end", "03:30"]) == 0
    printed = capsys.readouterr()
    assert "0 complete trips; 12 left out for resting on little data" in printed.out
    assert "far from any record" in printed.err


def test_a_queue_that_flickers_about_the_threshold_is_one_row():
    flicker = np.random.default_rng(0).uniform(15, 23, X.shape)
    values = np.where(block(1000, 7000, 1, 4), flicker, 30)
    values[block(3000, 6500, 1.5, 3.5)] = 8
    assert ndimage.label(values < 18)[1] > 30
    events = events_in(values)
    assert len(events) == 1
    assert events["records"][0] > 0.9 * (values < 18).sum()


def test_one_detector_that_shows_free_flow_does_not_part_a_queue():
    values = slow_in(block(1000, 8000, 1, 4) & ~block(2900, 3000, 1, 4))
    assert events_in(values)[["head", "longest_queue"]].to_numpy().tolist() == [[8000, 7000]]


@pytest.mark.parametrize(("pause", "speed", "rows"), [(0.25, 22, 1), (0.25, 30, 2), (1, 22, 2)])
def test_a_queue_that_eases_for_a_moment_is_the_same_queue(pause, speed, rows):
    lull = block(1000, 4000, 2, 2 + pause)
    assert len(events_in(np.where(lull, speed, slow_in(block(1000, 4000, 1, 5))))) == rows


@pytest.mark.parametrize(("speed", "rows"), [(17, 0), (8, 1)])
def test_a_faint_spot_is_only_counted(speed, rows):
    events = events_in(np.where(block(1000, 1200, 1, 1.25), speed, 30))
    assert (len(events), events.attrs["left_out"]) == (rows, 1 - rows)


def test_congestion_in_a_range_keeps_the_free_flow_of_the_whole():
    field = field_of(slow_in(block(1000, 4000, 1, 2) | block(6000, 9000, 3, 5)), 100, 300)
    events = wavefill.congestion(field, origin="7km", destination=8500, start="3h30", end="4h")
    assert events[["tail", "head", "start", "end"]].to_numpy().tolist() == [
        [7000, 8500, 12_600, 14_400]
    ]
    assert events.attrs["free_flow_speed"] == 30
    with pytest.raises(wavefill.InputError, match="None of the field"):
        wavefill.congestion(field, start="7h")


@pytest.mark.parametrize("answer", [wavefill.congestion, wavefill.travel_times])
def test_a_free_flow_speed_from_mostly_congested_data_is_doubted(answer):
    jammed = field_of(np.where(block(0, 12_000, 0, 5), 6, 15), 100, 300)
    for field in (jammed, field_of(np.full(X.shape, 4), 100, 300)):
        with pytest.warns(wavefill.DataWarning, match="Most of this field is congested"):
            answer(field)
    assert not answer(jammed, free_flow=30).attrs["free_flow_doubt"]
    assert not answer(field_of(slow_in(block(0, 12_000, 0, 2)), 100, 300)).attrs["free_flow_doubt"]


def test_places_are_named_and_stay_text_in_a_workbook(tmp_path, capsys):
    places = Places({0: Site("77", 9100.0)}, ((4300.0, "=Elm St"),))
    slow = block(1000, 4000, 1, 3) | block(8000, 9000, 1, 2) | block(6000, 6500, 4, 5)
    field, book = str(tmp_path / "field.nc"), str(tmp_path / "events.xlsx")
    wavefill.save(field_of(slow_in(slow), 100, 300, places=places), field)
    assert run(["congestion", field, "-o", book]) == 0
    assert "near =Elm St" in capsys.readouterr().out
    sheets = pd.read_excel(book, None, engine="openpyxl", keep_default_na=False)
    assert list(sheets["congestion"]["place"]) == ["=Elm St", "station 77", ""]
    assert list(sheets["congestion"]["head"]) == [4000, 9000, 6500]
    assert dict(sheets["about"].to_numpy())["Unit of head"] == "m"

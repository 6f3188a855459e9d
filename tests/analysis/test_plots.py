import numpy as np
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure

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

VALUES = slow_in(queue(*centres()))
FIELDS = [field_of(VALUES), field_of(VALUES, t0=BEFORE_CLOCK_CHANGE, frame=MILEPOSTS)]


def inside(axes, x, y):
    shares = axes.transLimits.transform(np.column_stack([x, y]))
    return bool((abs(shares - 0.5) <= 0.5 + 1e-6).all())


@pytest.mark.parametrize("field", FIELDS)
def test_travel_times_are_drawn_in_minutes(field):
    times, axes = wavefill.travel_times(field), Figure().add_subplot()
    assert wavefill.plot_travel_times(times, axes) is axes
    lines = {line.get_label(): line for line in axes.lines}
    assert axes.get_ylabel() == "Travel time (min)"
    np.testing.assert_allclose(lines["Experienced"].get_ydata(), times["experienced"] / 60)
    assert lines["Free flow"].get_ydata()[0] == pytest.approx(100 / 60)


@pytest.mark.parametrize("field", FIELDS)
def test_trajectories_lie_on_the_field(field):
    paths = wavefill.trajectories(field, every=120)
    axes = wavefill.plot_trajectories(field, paths, Figure().add_subplot())
    lines = axes.collections[0].get_segments()
    assert len(lines) == 15
    assert inside(axes, *np.concatenate(lines).T)


def test_an_event_is_numbered_where_it_is_slowest():
    event = wavefill.congestion(FIELDS[1]).iloc[0]
    axes = wavefill.plot_congestion(FIELDS[1])
    (label,) = axes.texts
    assert label.get_text() == "1"
    place = dates.date2num(event["lowest_time"]), event["lowest_position"]
    assert label.get_position() == pytest.approx(place, abs=1e-7)
    assert inside(axes, *place)
    assert pyplot.gcf() is axes.figure
    pyplot.close(axes.figure)


def test_numbers_neither_overlap_nor_leave_the_field():
    x, t = centres()
    small = (x > 2020) & (x < 2060) & (t > 735) & (t < 765)
    values = slow_in(queue(x, t) | small | queue(x, t, head=500, longest=200))
    values[198, 150] = 1
    field = field_of(values)
    events = wavefill.congestion(field)
    assert len(events) == 3
    for shown, numbers in ((field, ["1", "2"]), (field.sel(position=slice(1000, None)), ["1"])):
        axes = wavefill.plot_congestion(shown, events, Figure().add_subplot())
        assert [label.get_text() for label in axes.texts] == numbers


def test_a_head_is_marked_only_while_traffic_is_slow_there():
    x, t = centres()
    field = field_of(slow_in(queue(x, t) | wave(x, t, origin=1950, start=1100)))
    assert wavefill.congestion(field)["end"][0] > 1400
    (line,) = wavefill.plot_congestion(field, ax=Figure().add_subplot()).lines
    marked = line.get_xdata()[np.isfinite(line.get_ydata())]
    assert (marked[0], marked[-1]) == (302.5, 1197.5)


def test_the_wrong_table_is_named():
    with pytest.raises(wavefill.InputError, match=r"wavefill\.travel_times"):
        wavefill.plot_travel_times(wavefill.congestion(FIELDS[0]))

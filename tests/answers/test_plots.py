import numpy as np
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure

import wavefill
from tests.answers.roads import BEFORE_CLOCK_CHANGE, MILEPOSTS, centres, field_of, queue, slow_in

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


def test_the_wrong_table_is_named():
    with pytest.raises(wavefill.InputError, match=r"wavefill\.travel_times"):
        wavefill.plot_travel_times(wavefill.congestion(FIELDS[0]))

"""A route from thin traces: a two-way bus line with a fix every 80 s."""

import functools

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests import bus_line
from tests.readers.traffic import cells, one, said
from wavefill import InputError

TRUTH = ["way", "along"]
feed = functools.cache(bus_line.feed)


def placed(records, table):
    """The rows of the table that became records, each with its `position`."""
    found = pd.DataFrame(
        {"time": records.time, "speed": records.value, "position": records.position}
    )
    return found.merge(table)


@pytest.mark.parametrize("way", ["north", "south"])
@pytest.mark.parametrize(
    "fleet",
    [{}, {"buses": 16, "hours": 12}, {"buses": 12, "hours": 1}, {"every": 30, "hours": 2}],
    ids=["a morning", "a day", "no bus drives it all", "every 30 s"],
)
def test_the_route_is_as_long_as_the_line_and_loses_no_stretch(fleet, way):
    table = feed(**fleet).drop_duplicates(["time", "speed"], keep=False)
    records = one(table.drop(columns=TRUTH), direction=way)
    assert f"towards the {way}" in said(records)
    assert not records.log.doubts
    found = placed(records, table)
    assert np.mean(found.way.isin([way, "loop"])) > 0.998
    found = found[found.way == way]
    kilometres = found.along // 1000, table.along[table.way == way] // 1000
    assert (kilometres[0].value_counts() / kilometres[1].value_counts()).min(skipna=False) > 0.8
    assert len(found) > 0.98 * np.sum(table.way == way)
    assert np.ptp(found.position) == pytest.approx(np.ptp(found.along), rel=0.04)
    assert np.ptp(records.position) < bus_line.length(way) + 1200  # With parts of the loops.
    steps = found.sort_values(["vehicle", "time"])[["time", "position", "along"]].diff()
    steps = steps[steps.time.between(1, 81)]
    assert np.quantile(np.abs(steps.position - steps.along), 0.9) < 100


@pytest.mark.parametrize("columns", [TRUTH, [*TRUTH, "speed"]], ids=["measured", "derived"])
def test_no_cell_is_faster_than_the_buses(columns):
    speeds = cells(one(feed().drop(columns=columns), direction="north"), 100, 30).values
    assert 20 < np.nanmax(speeds) <= bus_line.TOP_SPEED + 0.5


def test_the_two_directions_are_offered():
    with pytest.raises(InputError, match="both directions") as refusal:
        one(feed().drop(columns=TRUTH))
    assert {choice.options["direction"] for choice in refusal.value.choices} == {"north", "south"}


def test_inspect_describes_the_chosen_direction():
    for way in ("north", "south"):
        assert f"towards the {way}" in dict(wavefill.inspect(feed(), direction=way).lines)["Road"]


def test_the_course_lies_under_the_records():
    table = feed()
    records = one(table.drop(columns=TRUTH), direction="south")
    position, longitude, latitude = np.array(records.places.course).T
    assert (np.diff(position) > 0).all()
    found = placed(records, table[table.way == "south"])
    for degrees, name in ((longitude, "lon"), (latitude, "lat")):
        assert np.abs(np.interp(found.position, position, degrees) - found[name]).max() < 6e-4


def test_a_step_round_a_detour_that_was_not_driven_is_not_followed():
    line, table = bus_line.NORTHBOUND, feed()
    detour = line[0] + np.array([1000j, 3000 + 1000j, 3000 + 1100j, 1100j])
    route = np.column_stack(bus_line.degrees(np.r_[line[0], detour, line[1:]]))
    records = one(table[table.way == "north"].drop(columns=TRUTH), route=route)
    within = np.diff(records.source) == 0
    assert (np.diff(records.position) / np.diff(records.time))[within].max() < 24
    assert np.isnan(cells(records, 100, 30).values[15:65]).all()


def test_a_route_that_the_steps_disagree_with_is_doubted():
    north = np.arange(0, 9000, 300)
    comb = np.ravel([[1j * y, 1j * y + 900, 1j * (y + 70) + 900, 1j * (y + 70)] for y in north])
    time = np.arange(0, 800, 80.0)
    buses = [{"bus": n, "time": time + 500 * n, "x": 0, "y": 11 * time + 20 * n} for n in range(4)]
    table = pd.concat(map(pd.DataFrame, buses)).assign(speed=11)
    records = one(table, route=np.c_[comb.real, comb.imag])
    assert "route is probably not the road" in records.log.doubts[0]

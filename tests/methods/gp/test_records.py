"""What is done to records before they go on cells: screening, linking and the cell size."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wavefill
from benchmarks.accuracy import spoiled
from tests.methods.gp import roads
from wavefill.core.records import Frame, Records
from wavefill.grid.cell_size import choose_cell_size
from wavefill.grid.linking import link_trips
from wavefill.grid.outliers import REASON, screen_cells, screen_records


def red_light(x, t):
    """Vehicles brake to a stop at 400 m for 40 s in every 100."""
    return np.where((t % 100 < 40) & (x < 400), np.clip((395 - x) / 4, 0, 13), 13.0)


@pytest.mark.parametrize("ids", [True, False])
def test_wild_speeds_are_dropped_and_counted(ids):
    table = roads.drive()
    wild = table.assign(speed=spoiled(table.speed, 60))
    kept = screen_records(roads.records(wild, ids))
    off = np.abs(kept.value - roads.waves(kept.position, kept.time))
    assert (np.abs(wild.speed - table.speed) > 8).sum() > 15
    assert (off > 8).sum() <= 1
    assert len(wild) - len(kept) == kept.log.dropped[REASON] <= (wild.speed != table.speed).sum()


@pytest.mark.parametrize("ids", [True, False])
def test_stopped_traffic_is_kept(ids):
    records = roads.records(roads.drive(red_light), ids)
    stopped = (records.value < 0.5).sum()
    assert stopped > 50
    assert (screen_records(records).value < 0.5).sum() == stopped


def test_a_wild_cell_is_ignored_but_a_queue_is_not():
    grid = roads.matrix_of(roads.drive(red_light, vehicles=30))
    before = screen_cells(grid)[0]
    assert (before.values < 1).sum() == (grid.values < 1).sum() > 0
    column = np.flatnonzero(grid.seen[29:32].all(axis=0))[0]
    grid.values[30, column] = 55
    assert np.isnan(screen_cells(grid)[0].values[30, column])


def test_a_stations_spike_is_dropped_unless_a_queue_ends_there():
    time, position = (x.ravel() for x in np.meshgrid(np.arange(20) * 300.0, [0.0, 500, 1000]))
    speed = np.full((3, 20), 28.0)
    speed[1, 5], speed[2, 3:8] = 17, 6
    speed[1, 14] = 17
    kept = screen_records(Records(time, position, speed.ravel(), None, np.full(60, 300.0)))
    assert len(kept) == 59
    assert kept.time[kept.value == 17].tolist() == [1500]


def test_outliers_can_be_kept():
    table = roads.drive(vehicles=8)
    table.loc[100, "speed"] = 70
    screened, kept = (wavefill.estimate(table, keep_outliers=keep) for keep in (False, True))
    assert json.loads(screened.attrs["input"])["dropped"] == {REASON: 1}
    assert kept["count"].sum() == screened["count"].sum() + 1


def test_dense_records_without_ids_are_linked_into_their_trips():
    table = roads.drive(vehicles=60, habit=1.0).sample(frac=1, random_state=0)
    linked = link_trips(roads.records(table, ids=False))
    shared = pd.crosstab(linked.source, table.vehicle.to_numpy())
    assert shared.max(axis=0).sum() > 0.95 * len(table)
    assert shared.max(axis=1).sum() > 0.95 * len(table)
    assert "no vehicle ids" in linked.log.assumptions[0]


def test_scattered_records_are_not_linked():
    records = roads.records(roads.drive().sample(frac=0.1, random_state=0), ids=False)
    assert link_trips(records).source is None


def scattered(length, duration, size=20_000, **frame):
    random = np.random.default_rng(0)
    places = random.uniform(0, [duration, length], (size, 2)).T
    return Records(*places, np.ones(size), frame=Frame(**frame))


def test_cells_are_round_and_grow_with_the_road():
    assert choose_cell_size(scattered(600, 900), None, None) == (10, 2)
    assert choose_cell_size(scattered(12_000, 10_000), None, None) == (100, 20)
    feet = choose_cell_size(scattered(2000, 900, position_unit="ft"), None, None)[0] / 0.3048
    assert feet == pytest.approx(50)
    assert choose_cell_size(scattered(600, 900), 7.0, None) == (7, 2)


def test_detectors_get_their_own_period():
    records = scattered(5000, 7200)
    loops = replace(records, position=records.position // 500 * 500, period=np.full(20_000, 300.0))
    assert choose_cell_size(loops, None, None) == (100, 300)

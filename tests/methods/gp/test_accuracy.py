"""The accuracy targets, on real and simulated roads. `benchmarks.accuracy` has every draw."""

import numpy as np
import pytest

from benchmarks import accuracy
from benchmarks.common import Case, load_case
from wavefill.grid import LaneGrid

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")


@pytest.mark.parametrize(
    "pattern", ["paper", "us101-05-*", "us101-50-0", "us101-detectors", "i80", "synthetic"]
)
def test_error_and_coverage_on_the_shared_cases(shared, pattern):
    errors = []
    for path in sorted(shared.glob(f"cases/{pattern}.npz")):
        case = load_case(path.stem)
        estimate = accuracy.solve(case.grid)
        errors.append(accuracy.mae(case, estimate.values))
        assert not estimate.settings.against_travel
        if pattern != "synthetic":
            assert 0.85 <= accuracy.coverage(case, estimate) <= 0.95, path.name
    assert np.mean(errors) <= accuracy.CASES[pattern]


def test_the_us101_sample(shared):
    assert accuracy.us101_sample_rmse(shared) <= 0.62


def test_mobile_century_with_and_without_wild_speeds(shared):
    used, held = accuracy.mobile_century(shared)
    clean = accuracy.record_mae(used, held)
    assert clean <= 2.30
    wild = used.assign(speed=accuracy.spoiled(used.speed, 60))
    assert accuracy.record_mae(wild, held) < 1.05 * clean


def test_wild_cells_cost_little(shared):
    case = load_case("paper")
    grid = LaneGrid.of(accuracy.spoiled(case.grid.values, 60), case.grid.dx, case.grid.dt)
    wild = Case(grid, case.truth, case.unit, case.scale)
    clean = accuracy.mae(case, accuracy.solve(case.grid).values)
    assert accuracy.mae(wild, accuracy.solve(grid).values) < 1.05 * clean


@pytest.mark.parametrize("share", [0.02, 0.05, 0.2])
@pytest.mark.parametrize("name", ["lane_drop", "on_ramp", "signal"])
def test_no_worse_than_smoothing_on_simulated_roads(sumo_road, name, share):
    road = sumo_road(name)
    asm, auto = (
        accuracy.simulated_scores(road.table, road.sample(share), accuracy.SUMO_CELLS[name], method)
        for method in ("asm", "auto")
    )
    assert auto[0] <= asm[0]

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavefill
from tests.comparison.roads import CELLS, SI, matrices, mean, traffic, zero
from wavefill import DataWarning, InputError
from wavefill import demo as simulate
from wavefill.comparison.cells import reframe
from wavefill.core.records import Records
from wavefill.estimation import day
from wavefill.grid import binning, to_lane_grid


def numbers(speeds):
    return set(np.round((np.asarray(speeds) - 10) * 1000).astype(int).tolist())


@pytest.fixture
def given(monkeypatch):
    """The vehicles that each run of one of our methods started from."""
    seen, prepare = [], day.prepare

    def spy(part, plan):
        seen.append(numbers(part.value))
        return prepare(part, plan)

    monkeypatch.setattr(day, "prepare", spy)
    return seen


def cell_means(table):
    cells = [(table["position"] // 50).astype(int), (table["time"] // 5).astype(int)]
    return table.groupby(cells)["speed"].mean()


def test_complete_draws_five_per_cent_ten_times_and_scores_the_rest(given):
    table = traffic()
    result = wavefill.compare(table, complete=True, methods=["asm", zero], **CELLS)
    assert [len(draw) for draw in given] == [5] * 10
    assert len({frozenset(draw) for draw in given}) == 10
    truth = cell_means(table)
    for draw, run in zip(given, result.runs.query("method == 'zero'").itertuples(), strict=True):
        observed = cell_means(table[table["vehicle"].isin([f"car{n}" for n in draw])])
        unobserved = truth.drop(observed.index)
        assert run.scored == len(unobserved)
        assert run.mae == pytest.approx(unobserved.mean(), rel=1e-9)
        assert run.rmse == pytest.approx(np.sqrt((unobserved**2).mean()), rel=1e-9)
        assert run.missing == pytest.approx(1 - len(observed) / result.fields["truth"].size)
    maes = result.runs.query("method == 'zero'")["mae"].to_numpy()
    row = result.summary.set_index("method").loc["zero"]
    assert (row["mae"], row["mae_sd"]) == pytest.approx((maes.mean(), maes.std(ddof=1)))


def test_the_seed_fixes_the_draws_and_larger_shares_include_smaller_ones(given):
    for seed in (1, 1, 2):
        wavefill.compare(traffic(), shares="20%,0.05", repeats=1, seed=seed, methods="asm", **CELLS)
    assert given[0] < given[1] and len(given[1]) == 20
    assert given[:2] == given[2:4] != given[4:]


@pytest.mark.parametrize("complete", [True, False])
def test_what_is_not_given_cannot_change_an_estimate(given, complete):
    table = traffic()
    options = {"complete": complete, "repeats": 1, "methods": ["asm", mean], **SI}
    before = wavefill.compare(table, **options)
    hidden = ~table["vehicle"].isin([f"car{n}" for n in given[0]])
    after = wavefill.compare(table.assign(speed=table["speed"] + 1.5 * hidden), **options)
    xr.testing.assert_identical(before.fields["speed"], after.fields["speed"])
    assert (after.summary["mae"] > before.summary["mae"] + 1).all()


@pytest.mark.parametrize("complete", [True, False])
def test_the_cell_size_is_chosen_from_what_is_given(given, monkeypatch, complete):
    chosen_from, choose = [], binning.choose_cell_size

    def spy(records, dx, dt):
        if dx is None:
            chosen_from.append(numbers(records.value))
        return choose(records, dx, dt)

    monkeypatch.setattr(binning, "choose_cell_size", spy)
    wavefill.compare(traffic(), complete=complete, repeats=2, methods="asm", **SI)
    assert chosen_from == (given[:1] if complete else given)


def test_sparse_holds_out_each_vehicle_once_and_counts_every_record(given):
    table = traffic(30, headway=15)
    with pytest.warns(DataWarning, match="beyond the field") as caught:
        result = wavefill.compare(table, complete=False, methods=["asm", zero], **CELLS)
    folds = [set(range(30)) - kept for kept in given]
    assert sorted(n for fold in folds for n in fold) == list(range(30))
    runs = result.runs.query("method == 'zero'")
    beyond = int(str(caught.pop(DataWarning).message).split()[-3])
    assert runs["scored"].sum() + beyond == len(table)
    for fold, run in zip(folds, runs.itertuples(), strict=True):
        if not fold & {0, 29}:
            assert run.mae == pytest.approx(10 + np.mean(list(fold)) / 1000)
    assert "truth" not in result.fields


def test_a_held_out_record_is_scored_at_its_own_cell():
    table = traffic(30, headway=0.5)
    table["speed"] = (table["position"] // 50 + 0.5) * 0.5 + (table["time"] // 5 + 0.5) * 0.5 + 5

    def formula(observed):
        return observed["position"] / 100 + observed["time"] / 10 + 5

    result = wavefill.compare(table, complete=False, repeats=2, methods=[formula], **CELLS)
    assert result.runs["mae"].max() < 1e-9


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_detectors_alone_are_held_out_by_station():
    station, step = np.divmod(np.arange(120), 20)
    columns = {"station": station, "position": 500.0 * station, "time": 60.0 * step}
    table = pd.DataFrame({**columns, "speed": 20.0 + station})
    result = wavefill.compare(table, methods=[zero], dx=100, dt=60, **SI)
    assert "6 stations" in result.about
    assert sorted(result.runs["mae"]) == [21, 22, 23, 24]


@pytest.mark.filterwarnings("ignore:.*beyond the field")
@pytest.mark.parametrize("as_matrix", [False, True])
def test_without_ids_whole_tracks_are_held_out(as_matrix):
    table = traffic(5, headway=20).drop(columns="vehicle")
    source = cell_means(table).unstack().to_numpy() if as_matrix else table
    kept = []

    def spy(observed):
        kept.append(numbers(observed.to_numpy()[observed.notnull()]))
        return zero(observed)

    with pytest.warns(DataWarning, match="does not name its vehicles"):
        wavefill.compare(source, methods=[spy], **CELLS)
    assert sorted(n for some in kept for n in set(range(5)) - some) == [0, 1, 2, 3, 4]


def test_a_matrix_can_be_the_truth_of_selected_records():
    table = traffic()
    truth = cell_means(table).unstack().to_numpy()
    options = {"where": {"vehicle": ["car30", "car60"]}, "methods": [zero], **CELLS}
    result = wavefill.compare(table, truth=truth, **options)
    observed = cell_means(table[table["vehicle"].isin(["car30", "car60"])])
    assert result.summary["mae"][0] == pytest.approx(cell_means(table).drop(observed.index).mean())


def test_a_truth_that_is_a_table_of_cells_sets_their_size():
    table = traffic()
    truth = cell_means(table).unstack().fillna(10).stack().reset_index(name="speed")
    truth = truth.assign(position=50 * truth["position"], time=5 * truth["time"])
    probes = table[table["vehicle"].isin(["car30", "car60"])]
    result = wavefill.compare(probes, truth=truth, methods=[zero], **SI)
    assert (result.fields.attrs["dx_m"], result.fields.attrs["dt_s"]) == (50, 5)
    assert result.runs["scored"][0] == len(truth) - len(cell_means(probes))


def test_a_truth_in_another_unit_is_converted_aloud():
    observed, truth = matrices()
    truth = xr.DataArray(3.6 * truth, dims=("position", "time"), attrs={"units": "km/h"})
    with pytest.warns(DataWarning, match="truth is read in km/h"):
        result = wavefill.compare(observed, truth=truth, methods=[zero], dx=50, dt=5)
    assert result.summary["mae"][0] == pytest.approx(matrices()[1][np.isnan(observed)].mean())


def test_a_truth_is_scored_directly_and_as_estimate_would_be():
    observed, truth = matrices()
    truth[0] = np.nan
    result = wavefill.compare(observed, truth=truth, methods="asm,mftv", **CELLS)
    assert result.situation == "truth"
    for row in result.summary.itertuples():
        speed = wavefill.estimate(observed, method=row.method, **CELLS)["speed"].to_numpy()
        assert row.mae == pytest.approx(np.nanmean(abs(speed - truth)[np.isnan(observed)]))


def test_records_can_be_the_truth_of_records():
    table = traffic()
    probes = table[table["vehicle"].isin(["car30", "car60"])]
    result = wavefill.compare(probes, truth=table, methods=[zero], **CELLS)
    expected = cell_means(table).drop(cell_means(probes).index)
    assert result.summary["mae"][0] == pytest.approx(expected.mean())


@pytest.mark.parametrize(("share", "situation"), [(1, "complete"), (0.1, "sparse")])
def test_an_unstated_situation_is_judged_aloud(share, situation):
    table = simulate.sample(simulate.trajectories(duration=600), share, 0)
    with pytest.warns(DataWarning, match="taken to be"):
        assert wavefill.compare(table, repeats=1, methods=[zero], **CELLS).situation == situation


def test_reframing_moves_cells_and_visits_together():
    def grid(positions, times):
        count = len(times)
        records = Records(
            np.array(times), np.array(positions), np.arange(count) + 1.0, np.arange(count)
        )
        return to_lane_grid(records, 10, 5)

    moved = reframe(grid([5.0, 15.0, 25.0], [12.0, 17.0, 22.0]), grid([15.0, 45.0], [2.0, 17.0]))
    assert moved.shape == (4, 4) and moved.seen.sum() == 1
    assert moved.values[0, 3] == 2
    assert (list(moved.visits.row), list(moved.visits.column)) == ([0], [3])


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("matrix", {"complete": True}, "no vehicles"),
        ("matrix", {"truth": matrices()[1][1:]}, "one shape"),
        ("matrix", {"truth": matrices()[0]}, "nothing to score"),
        ("matrix", {"truth": matrices()[1], "shares": 0.1}, "Keep one"),
        ("matrix", {"truth": matrices()[1], "repeats": 3}, "only one run"),
        ("table", {"shares": 5}, "like 5% or 0.05"),
        ("table", {"shares": "100%"}, "between 0% and 100%"),
        ("table", {"shares": 0.1, "complete": False}, "--sparse"),
        ("table", {"repeats": 0}, "repeats"),
        ("table", {"seed": -1}, "seed"),
        ("table", {"truth": traffic(5).eval("time = time + 900")}, "No observation lies within"),
        ("one", {"complete": True}, "too few vehicles"),
        ("one", {"complete": False}, "too few vehicles"),
    ],
)
def test_a_mistake_is_explained(source, options, message):
    data = {"matrix": matrices()[0], "table": traffic(10), "one": traffic(1)}[source]
    with pytest.raises(InputError, match=message):
        wavefill.compare(data, methods="asm", **options, **CELLS)


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_the_protocol_runs_on_a_simulated_corridor(sumo_road):
    table = sumo_road("lane_drop").table
    result = wavefill.compare(table, complete=True, methods=["asm", mean], dx=100, dt=10, **SI)
    smoothed, flat = result.summary["mae"]
    assert list(result.summary["runs"]) == [10, 10]
    assert smoothed < flat / 2


@pytest.mark.parametrize("form", ["nc", "parquet", "csv", "dataset", "live"])
def test_a_wavefill_field_as_the_truth_is_its_estimate(tmp_path, form):
    records = traffic(20, headway=12)
    truth = field = wavefill.estimate(records, method="asm", units="us", **CELLS)
    if form == "live":
        truth = field.assign_coords(forecast=field.time > 200)
        field = field.sel(time=slice(200))
    elif form != "dataset":
        wavefill.save(field, truth := tmp_path / f"field.{form}")
    result = wavefill.compare(records[:100], truth=truth, methods=zero, units="us", **SI)
    np.testing.assert_allclose(result.fields["truth"], field["speed"])
    unseen = field["speed"].to_numpy()[result.fields["observed"].isnull()]
    assert result.summary["mae"].item() == pytest.approx(unseen.mean())
    assert "the estimated speed of a wavefill field" in result.about
    assert ("without its forecast" in result.about) == (form == "live")


def test_a_damaged_field_is_not_read_as_another_kind_of_truth(tmp_path):
    path = tmp_path / "field.csv"
    wavefill.save(wavefill.estimate(traffic(5), method="asm", **CELLS), path)
    pd.read_csv(path).drop(index=3).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"In the truth: .* one row for each cell"):
        wavefill.compare(traffic(2), truth=path, methods=zero, **SI)


def lane_means(observed):
    return np.full(observed.shape, float(observed.mean()))


def test_each_lane_is_scored_against_its_own_records():
    slow, fast = traffic(20, 10).assign(lane=1), traffic(20, 10).assign(lane=2)
    fast = fast.assign(vehicle="b" + fast.vehicle, speed=2 * fast.speed, time=fast.time / 2)
    options = {"complete": False, "repeats": 2, **CELLS}
    table = pd.concat([slow, fast])
    apart = wavefill.compare(table, methods=["gp", "asm", lane_means], lane="each", **options)
    assert (apart.summary["mae"] < 0.5).all()
    assert list(apart.fields["lane"]) == ["lane1", "lane2"]
    assert apart.plot().axes
    assert wavefill.compare(table, methods=[lane_means], **options).summary["mae"][0] > 3


def test_a_held_out_segment_is_scored_by_the_time_to_drive_it():
    def stripes(observed):
        return np.resize([10.0, 40.0], observed.shape[::-1]).T

    rows = [(x, x + 400, t, 16.0) for x in range(0, 4000, 400) for t in range(0, 600, 60)]
    table = pd.DataFrame(rows, columns=["start_m", "end_m", "time", "speed"])
    with pytest.warns(wavefill.DataWarning, match="beyond the field"):
        result = wavefill.compare(table, methods=[stripes], dx=100, speed_unit="m/s")
    assert result.summary["mae"][0] < 1e-9

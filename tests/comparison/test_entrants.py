import json

import numpy as np
import pytest

import wavefill
from tests.comparison.roads import CELLS, broken, matrices, mean, zero
from wavefill import ConvergenceWarning, InputError, WavefillWarning


def compare(methods, **options):
    observed, truth = matrices()
    return wavefill.compare(observed, truth=truth, methods=methods, **CELLS, **options)


def settings(result):
    return {run.method: json.loads(run.settings) for run in result.runs.itertuples()}


def test_an_own_method_works_in_the_output_units_and_sees_only_observations():
    observed, truth = matrices()
    received = []

    def cheat(grid):
        received.append(grid)
        return 3.6 * truth + 2

    result = compare([cheat], units="metric")
    assert result.summary.loc[0, ["method", "unit"]].tolist() == ["cheat", "km/h"]
    assert result.summary.loc[0, ["mae", "rmse"]].tolist() == pytest.approx([2, 2])
    np.testing.assert_allclose(received[0], 3.6 * observed)
    assert (received[0].attrs["dx_m"], received[0].attrs["dt_s"]) == (50, 5)


def test_a_method_that_overwrites_its_input_harms_no_other():
    def vandal(grid):
        grid.values[:] = 0
        return grid

    together = compare([vandal, mean, "asm"]).summary["mae"]
    assert list(together[1:]) == list(compare([mean, "asm"]).summary["mae"])


def test_labelled_axes_are_followed():
    maes = compare({"plain": mean, "turned": lambda grid: mean(grid).T}).summary["mae"]
    assert maes[0] == maes[1]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (broken, "ZeroDivisionError: no luck"),
        (lambda grid: grid, "missing or infinite"),
        (lambda grid: np.ma.masked_invalid(grid.to_numpy()), "missing or infinite"),
        (lambda grid: None, "Return an array"),
        ({"method": "sth-snn", "window": "99x99"}, "larger than the grid"),
    ],
)
def test_a_failure_is_reported_and_stops_nobody(method, message):
    with pytest.warns(WavefillWarning, match=f"bad failed in 1 of 1 runs: .*{message}"):
        result = compare({"bad": method, "asm": "asm"})
    assert result.summary[["runs", "failed"]].to_numpy().tolist() == [[0, 1], [1, 0]]
    assert result.summary["mae"].isna().tolist() == [True, False]
    assert message in result.runs["error"][0]
    assert "failed" in repr(result)


def test_it_is_an_error_if_nobody_finishes():
    with pytest.raises(InputError, match=r"No method finished\.\nbroken failed"):
        compare([broken])


def test_stopping_early_is_scored_and_noted():
    with pytest.warns(ConvergenceWarning, match="mftv did not converge"):
        result = compare(["asm", "mftv"], max_rounds=2)
    assert result.summary["unconverged"].tolist() == [0, 1]
    assert "did not converge" in repr(result)


def test_a_setting_goes_to_those_that_have_it_unless_one_has_its_own():
    methods = {"asm": "asm", "sth-snn": {}, "own": {"method": "sth-snn", "window": "3x4"}}
    found = settings(compare(methods, window="5x6", **{"sth_snn.beta": "1.2", "asm.tau": "20s"}))
    assert (found["sth-snn"]["window"], found["sth-snn"]["beta"]) == ([5, 6], 1.2)
    assert (found["own"]["window"], found["own"]["beta"]) == ([3, 4], 1.1)
    assert found["asm"]["tau"] == 20


def test_each_window_is_a_run_of_each_method_that_has_one():
    result = compare(["asm", "sth-snn"], windows="4,6x5,8")
    assert result.summary["window"].tolist() == ["", "4x5", "4x8", "6x5", "6x8"]
    assert result.summary["mae"][2] == compare("sth-snn", window="4x8").summary["mae"][0]
    assert result.fields["mae"].sel(estimator="sth-snn") == result.summary["mae"][1:].min()


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ("nope", {}, "Unknown method"),
        ([], {}, "no methods"),
        ([3], {}, "not a method"),
        (["asm", "asm"], {}, "Two methods"),
        ("asm", {"gamma": 2}, "None of the compared methods has a setting 'gamma'"),
        ([zero], {"tau": 2}, "None of the compared methods has a setting 'tau'"),
        ("asm", {"mftv.gamma": 2}, "not compared"),
        ("asm", {"asm.dx": 2}, "no setting 'dx'"),
        ("asm", {"method": "mftv"}, "methods="),
        ("asm", {"windows": "4x5"}, "has a window to vary"),
        ("sth-snn", {"windows": "4,5"}, "like 20,40x15,30"),
        ("sth-snn", {"windows": "4x5", "window": "4x5"}, "Keep one"),
    ],
)
def test_a_mistake_is_explained(methods, options, message):
    with pytest.raises(InputError, match=message):
        compare(methods, **options)

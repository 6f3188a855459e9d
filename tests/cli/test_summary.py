from tests.output.fields import FRAMES, made_up
from wavefill.cli.summary import describe
from wavefill.core.records import ReadLog


def test_the_summary_accounts_for_the_input_and_the_error():
    log = ReadLog(["a.csv"], 1200, {"no speed": 1}, ["Speeds are in mph."])
    lines = dict(describe(made_up(FRAMES["falling mileposts"], log=log)))
    assert lines["Read"] == "1,200 rows from a.csv"
    assert lines["Dropped"] == "1 row: no speed"
    assert lines["Assumed"] == "Speeds are in mph."
    assert lines["Cells"] == "6 × 8 of 65.62 ft × 5 s; 12% observed"
    assert lines["Extent"] == (
        "1.243 to 1.168 mi; 2024-03-10 01:59:50 to 03:00:30 America/Los_Angeles"
    )
    assert "c_cong=-6.82mph" in lines["Settings"]
    assert "mean standard deviation" in lines["Speed"]
    assert lines["Validated"] == "MAE 3.36 mph, RMSE 4.47 mph on 62 vehicles held out"


def test_many_files_are_counted_and_no_error_is_invented():
    lines = dict(describe(made_up(std=False, log=ReadLog(list("abcde"), 9))))
    assert lines["Read"] == "9 rows from 5 files"
    assert "Validated" not in lines

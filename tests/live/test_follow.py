import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import xarray as xr

import wavefill
from tests.waves import launch, probes, recorded, wait_for
from wavefill import cli
from wavefill.live import watch
from wavefill.live.engine import Engine

FLAGS = ["--method", "gp", "--dx", "100m", "--dt", "20s", "--ahead", "1min"]
FEED = probes(1500, 800, headway=40)
HEADER, *LINES = FEED.to_csv(index=False, lineterminator="\n").splitlines(keepends=True)


def append(path, text):
    with open(path, "a", newline="") as file:
        file.writelines(text)


def once(folder, *flags, source="feed.csv"):
    words = ["follow", str(folder / source), "-o", str(folder / "live.nc"), "--once"]
    return cli.run([*words, *FLAGS, *flags])


def log(folder):
    return recorded(wavefill.open_field(folder / "live.nc"), "input")


def assert_holds_the_whole_feed(folder):
    field = wavefill.open_field(folder / "live.nc")
    offline = wavefill.estimate(FEED, method="gp", dx=100, dt=20)
    assert (field["count"].values[:, ~field.forecast.values] == offline["count"].values).all()


def test_half_a_line_a_bad_line_and_a_rotation_lose_nothing(tmp_path, capsys):
    feed = tmp_path / "feed.csv"
    append(feed, [HEADER, *LINES[:700], LINES[700][:9]])
    assert once(tmp_path) == 0
    assert log(tmp_path)["rows"] == 700
    assert "no line break yet" in capsys.readouterr().err

    append(feed, [LINES[700][9:], "car1,oops,,\n", *LINES[701:900], "car9,1"])
    feed.rename(tmp_path / "feed.csv.1")
    append(feed, [HEADER, *LINES[900:]])
    assert once(tmp_path, "-o", str(tmp_path / "live.csv")) == 0
    assert_holds_the_whole_feed(tmp_path)
    assert log(tmp_path)["rows"] == len(LINES) + 2
    assert log(tmp_path)["dropped"] == {"no time": 1, watch.UNFINISHED: 1}
    assert wavefill.open_field(tmp_path / "live.csv").forecast.sum() == 3


def test_a_state_of_version_1_is_resumed_with_its_records_its_place_and_its_model(tmp_path, capsys):
    shutil.copytree(Path(__file__).parent / "stored" / "follow-1", tmp_path, dirs_exist_ok=True)
    feed = tmp_path / "feed.csv"
    read = feed.read_bytes()
    # Only the state knows the earlier records now.
    feed.write_bytes(b"?" * (len(read) - 600) + read[-600:] + b"car900,910,10.0,9.0\n")
    flags = ["--once", "--dx", "200m", "--dt", "60s", "--span", "10min", "--ahead", "1min"]
    files = [feed, "-o", tmp_path / "live.nc", "--state", tmp_path / "live.state"]
    assert cli.run(["follow", *map(str, files), *flags]) == 0
    field = wavefill.open_field(tmp_path / "live.nc")
    assert (field.attrs["newest_record"], log(tmp_path)["rows"]) == (910, 265)
    assert field["count"].sum() > 150
    assert recorded(field, "settings")["wave_speed"] == pytest.approx(-5.2032761)
    assert "left out (" not in capsys.readouterr().err


def test_json_lines(tmp_path):
    lines = FEED.to_json(orient="records", lines=True).splitlines(keepends=True)
    for part in (lines[:700], ['{"vehicle": \n', "[]\n"], lines[700:]):
        append(tmp_path / "feed.jsonl", part)
        assert once(tmp_path, source="feed.jsonl") == 0
    assert_holds_the_whole_feed(tmp_path)
    assert log(tmp_path)["dropped"] == {"not a JSON object": 2}


def test_other_columns_or_another_input_need_a_fresh_start(tmp_path, capsys):
    FEED[:700].to_csv(tmp_path / "feed.csv", index=False)
    assert once(tmp_path) == 0
    FEED[FEED.columns[::-1]].to_csv(tmp_path / "feed.csv", index=False)
    assert once(tmp_path) == 2
    assert "the feed had the columns" in capsys.readouterr().err
    assert once(tmp_path, "--fresh") == 0
    assert_holds_the_whole_feed(tmp_path)
    FEED.to_csv(tmp_path / "other.csv")
    assert once(tmp_path, source="other.csv") == 2
    assert "state of another input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "text", "flags", "cause"),
    [
        ("feed.csv", None, [], "There is no file"),
        ("feed.csv", "", [], "no records yet"),
        ("feed.csv", HEADER, [], "no observations"),
        ("feed.csv", "a,b\n1,2\n", [], "no column"),
        ("feed.parquet", "x", [], "Cannot follow"),
        ("feed.csv", HEADER, ["--every", "0"], "above zero"),
        ("feed.csv", HEADER, ["--state", "feed.csv"], "its own file"),
    ],
)
def test_mistakes_are_explained(tmp_path, capsys, monkeypatch, name, text, flags, cause):
    monkeypatch.chdir(tmp_path)
    if text is not None:
        (tmp_path / name).write_text(text)
    assert once(tmp_path, *flags, source=name) == 2
    assert cause in capsys.readouterr().err.split("Error:")[1]
    assert not (tmp_path / "live.nc").exists()


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_the_window_moves_on_with_the_clock_while_the_feed_is_silent(tmp_path, monkeypatch, capsys):
    clock, feed, output = [0.0], tmp_path / "feed.csv", str(tmp_path / "live.nc")
    monkeypatch.setattr(watch, "monotonic", lambda: clock[0])
    append(feed, [HEADER, *LINES[:-1]])
    engine = Engine({"method": "gp", "dx": 100, "dt": 20}, None, 60, "feed.csv")
    with watch.watching(engine, str(feed), [output], watch.state_beside(output), False) as running:
        newest = running.turn()[Path(output)].attrs["now"]
        clock[0] = 30
        assert not running.turn()
        clock[0] = 400
        assert running.turn()[Path(output)].attrs["now"] == newest + 400
        append(feed, LINES[-1])
        assert running.turn()[Path(output)].attrs["now"] == FEED.time.max()

        assert once(tmp_path) == 2
        assert "Another wavefill follow" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_readers_see_whole_files_and_kills_lose_nothing(tmp_path):
    feed, output, chance = tmp_path / "feed.csv", tmp_path / "live.nc", random.Random(0)
    text, written = HEADER + "".join(LINES), 0

    def rows():
        return output.exists() and recorded(xr.load_dataset(output), "input")["rows"]

    for share, how in ((0.4, signal.SIGKILL), (0.7, signal.SIGKILL), (1, signal.SIGTERM)):
        flags = ["follow", feed, "-o", output, "--every", "0.01", *FLAGS]
        with launch(*flags, stderr=subprocess.PIPE) as command:
            try:
                before, stop = rows(), int(share * len(text))
                append(feed, text[written : written + 900])
                written += 900
                wait_for(lambda before=before: rows() > before)
                while written < stop:
                    size = chance.randrange(900)
                    append(feed, text[written : written + size])
                    written += size
                    assert rows() > before
                    time.sleep(0.02)
                if how == signal.SIGTERM:
                    wait_for(lambda: rows() == len(LINES))
                command.send_signal(how)
                assert b"Traceback" not in command.communicate(timeout=300)[1]
            finally:
                command.kill()
    assert command.returncode == 0
    assert_holds_the_whole_feed(tmp_path)
    assert not log(tmp_path)["dropped"]
    assert not list(tmp_path.glob("*.part"))


@pytest.mark.parametrize("victim", ["save_all", "storage.save"])
def test_dying_before_either_file_is_replaced_loses_and_repeats_nothing(
    tmp_path, monkeypatch, victim
):
    def die(*_):
        raise SystemExit(9)

    append(tmp_path / "feed.csv", [HEADER, *LINES[:700]])
    assert once(tmp_path) == 0
    append(tmp_path / "feed.csv", LINES[700:])
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(f"wavefill.live.watch.{victim}", die)
        once(tmp_path)
    assert once(tmp_path) == 0
    assert_holds_the_whole_feed(tmp_path)
    assert log(tmp_path)["rows"] == len(LINES)


@pytest.mark.parametrize("line", [0, 400, len(LINES)])
@pytest.mark.parametrize("bad", ["odd,770,100,inf", "odd,770,-inf,9", "odd,inf,100,9"])
def test_an_infinite_value_at_the_start_is_counted_and_left_out(tmp_path, line, bad):
    append(tmp_path / "feed.csv", [HEADER, *LINES[:line], bad + "\n", *LINES[line:]])
    assert once(tmp_path, "--dx", "200m", "--dt", "60s") == 0
    assert (log(tmp_path)["rows"], sum(log(tmp_path)["dropped"].values())) == (len(LINES) + 1, 1)


def test_a_locked_output_is_tried_again_and_holds_up_no_other(tmp_path, monkeypatch):
    feed, outputs = tmp_path / "feed.csv", [str(tmp_path / "live.csv"), str(tmp_path / "live.nc")]
    append(feed, [HEADER, *LINES[:700]])
    locked, replace = {"live.csv"}, os.replace

    def refuse(draft, target):
        if Path(target).name in locked:
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr("wavefill.core.atomic.PAUSES", ())
    engine = Engine({"method": "gp", "dx": 200, "dt": 60}, None, 60, "feed.csv")
    with watch.watching(engine, str(feed), outputs, tmp_path / "state", False) as running:
        with pytest.warns(wavefill.DataWarning, match=r"live\.csv.*tries again"):
            running.turn(patient=True)
        assert log(tmp_path)["rows"] == 700 and not os.path.exists(outputs[0])
        with pytest.raises(wavefill.InputError, match="Cannot replace"):
            running.turn()
        locked.clear()
        running.turn(patient=True)
    assert wavefill.open_field(outputs[0])["count"].sum() == 700


def test_the_input_may_be_on_another_drive_than_the_state(tmp_path, monkeypatch):
    def refuse(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    for lines in ([HEADER, *LINES[:700]], LINES[700:750]):
        append(tmp_path / "feed.csv", lines)
        with monkeypatch.context() as patch:
            patch.setattr(os.path, "relpath", refuse)
            assert once(tmp_path, "--dx", "200m", "--dt", "60s") == 0
    assert log(tmp_path)["rows"] == 750

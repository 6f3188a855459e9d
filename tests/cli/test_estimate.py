import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavefill
from wavefill import cli
from wavefill import demo as simulate
from wavefill.cli import terminal

SI = "--speed-unit m/s --position-unit m"
CELLS = "--dx 50m --dt 10s"


@pytest.fixture(scope="module")
def probes():
    return simulate.sample(simulate.trajectories(length=1000, duration=600), 0.15).round(2)


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, probes):
    monkeypatch.chdir(tmp_path)
    probes.to_csv("probes.csv", index=False)
    random = np.random.default_rng(0)
    waves = 15 + 10 * np.sin(np.add.outer(np.arange(20) / 3, np.arange(30) / 2))
    np.save("matrix.npy", np.where(random.random(waves.shape) < 0.5, waves, np.nan))


def estimate(words):
    return cli.run(["estimate", *words.split()])


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--method asm --set tau=20s --units us", {"method": "asm", "tau": 20, "units": "us"}),
        (
            "--method sth-lrtc --window 6x8 --rank 2 --rho 1e-4 --beta 1.2 --tolerance 0.01 "
            "--max-rounds 150 --exact",
            {"method": "sth-lrtc", "window": (6, 8), "rank": 2, "rho": 1e-4, "beta": 1.2}
            | {"tolerance": 0.01, "max_rounds": 150, "exact": True},
        ),
        (
            "--method gp --wave-speed -18km/h --keep-outliers",
            {"method": "gp", "wave_speed": -5, "keep_outliers": True},
        ),
    ],
    ids=["auto", "asm", "sth-lrtc", "gp"],
)
def test_the_command_and_the_call_agree(flags, keywords):
    assert estimate(f"probes.csv {SI} {CELLS} {flags} -o field.nc") == 0
    field = wavefill.estimate(
        "probes.csv", speed_unit="m/s", position_unit="m", dx=50, dt=10, **keywords
    )
    xr.testing.assert_identical(wavefill.open_field("field.nc"), field)


def test_every_output_and_the_summary(capsys, probes):
    files = [f"field.{suffix}" for suffix in ("nc", "csv", "parquet", "npy", "png", "svg", "pdf")]
    assert estimate(f"probes.csv {SI} {CELLS} --method sth-lrtc -o " + " -o ".join(files)) == 0
    assert set(os.listdir()) == {"probes.csv", "matrix.npy", *files}
    speed = np.load("field.npy")
    np.testing.assert_array_equal(xr.load_dataset("field.nc")["speed"], speed)
    np.testing.assert_array_equal(pd.read_parquet("field.parquet")["speed"], speed.ravel())
    np.testing.assert_allclose(pd.read_csv("field.csv")["speed"], speed.ravel())
    lines = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert lines["Read"] == f"{len(probes):,} rows from probes.csv"
    assert lines["Method"].startswith("sth-lrtc; converged in")
    assert "window=" in lines["Chosen"]
    assert lines["Wrote"] == ", ".join(files)


def test_parquet_input_gives_the_same_field_as_csv(probes):
    probes.to_parquet("probes.parquet")
    for suffix in ("csv", "parquet"):
        assert estimate(f"probes.{suffix} {SI} --method asm -o {suffix}.npy") == 0
    np.testing.assert_allclose(np.load("csv.npy"), np.load("parquet.npy"))


def test_without_outputs_nothing_is_replaced():
    Path("probes-field.png").write_text("mine")
    assert estimate(f"probes.csv {SI} --method asm") == 0
    assert Path("probes-field.png").read_text() == "mine"
    assert Path("probes-field-2.png").exists()
    assert wavefill.open_field("probes-field-2.nc").attrs["method"] == "asm"


def test_each_lane_gets_its_own_files(probes):
    slower = probes.assign(lane=2, speed=probes["speed"] / 2, vehicle=probes["vehicle"] + 1000)
    pd.concat([probes.assign(lane=1), slower]).to_csv("lanes.csv", index=False)
    assert estimate(f"lanes.csv {SI} {CELLS} --method asm --lane each -o f.nc") == 0
    first, second = (wavefill.open_field(f"f-lane{lane}.nc") for lane in (1, 2))
    assert first["observed"].mean() > 1.9 * second["observed"].mean()
    assert not Path("f.nc").exists()
    assert estimate(f"lanes.csv {SI} {CELLS} --method asm --lane 2 -o f.nc") == 0
    xr.testing.assert_equal(wavefill.open_field("f.nc"), second)


def test_non_convergence_is_a_warning(capsys):
    assert estimate(f"matrix.npy {SI} {CELLS} --method sth-lrtc --max-rounds 2 -o field.nc") == 0
    out, err = capsys.readouterr()
    assert "Warning: sth-lrtc did not converge in 2 rounds" in err
    assert "did not converge" in out
    field = wavefill.open_field("field.nc")
    assert (field.attrs["converged"], len(json.loads(field.attrs["residuals"]))) == (0, 2)


def test_a_matrix_needs_neither_pandas_nor_xarray():
    script = """
import sys, wavefill.cli
assert wavefill.cli.run(sys.argv[1:]) == 0
print(*{"pandas", "pyarrow", "xarray", "dask"} & set(sys.modules), end=".")
"""
    words = f"estimate matrix.npy {SI} {CELLS} --method sth-lrtc -o a.npy -o a.nc -o a.png"
    command = [sys.executable, "-c", script, *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "."


def test_the_program_exits_with_status_2():
    command = [sys.executable, "-m", "wavefill", "estimate", "probes.csv", "-o", "none/field.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1


@pytest.fixture
def bad_inputs(probes):
    Path("empty.csv").touch()
    Path("empty.npy").touch()
    Path("folder.nc").mkdir()
    probes[:0].to_csv("header.csv", index=False)
    probes.drop(columns="vehicle").assign(speed=np.nan).to_csv("blank.csv", index=False)
    probes.drop(columns="position").to_csv("columns.csv", index=False)
    spoilt = probes.index == 7
    probes.assign(speed=probes["speed"].mask(spoilt, np.inf)).to_csv("inf.csv", index=False)
    probes.assign(time=probes["time"].mask(spoilt, 1.7e9)).to_csv("stray.csv", index=False)
    np.save("blank.npy", np.full((5, 5), np.nan))
    np.save("inf.npy", np.array([[1, np.inf], [np.nan, 2]]))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.csv", "missing.csv"),
        ("empty.csv", "empty"),
        ("empty.npy", "empty"),
        ("header.csv", "no "),
        ("blank.csv", "no "),
        ("blank.npy", "no observations"),
        ("columns.csv", "--position"),
        ("probes.csv --speed velocity", "velocity"),
        ("inf.csv", "infinite"),
        ("inf.npy", "infinite"),
        ("stray.csv", "time"),
        ("probes.csv --dx 0.0001m --dt 1ms", "--dx"),
        ("probes.csv --window 500x10", "window"),
        ("matrix.npy --window 10x31", "window"),
        ("probes.csv --window wide", "40x30"),
        ("probes.csv --dx 10", "no unit"),
        ("probes.csv --method magic", "sth-lrtc"),
        ("probes.csv --set colour=red", "no setting 'colour'"),
        ("probes.csv --set rank", "NAME=VALUE"),
        ("probes.csv --set rank=2 --rank 3", "twice"),
        ("probes.csv -o none/field.png", "no folder none"),
        ("probes.csv -o probes.csv/field.png", "no folder"),
        ("probes.csv -o folder.nc", "is a folder"),
        ("probes.csv -o field.xlsx", ".parquet"),
        ("probes.csv -o ./probes.csv", "is an input"),
    ],
)
@pytest.mark.usefixtures("bad_inputs")
def test_bad_input_stops_before_the_long_work(capsys, monkeypatch, words, cause):
    stages = []
    watch = contextlib.nullcontext(lambda stage, done, total: stages.append(stage))
    monkeypatch.setattr(terminal, "progress", lambda: watch)
    before = sorted(os.listdir())
    assert estimate(f"{SI} {CELLS} --method sth-lrtc -o field.nc {words}") == 2
    out, err = capsys.readouterr()
    assert (out, err.count("Error: ")) == ("", 1)
    assert err.startswith("Error: ")
    assert cause in err
    assert not stages
    assert sorted(os.listdir()) == before


def test_the_real_sample(shared):
    probes = shared / "files" / "us101-sample" / "probes.csv"
    words = ["estimate", str(probes), "--method", "sth-lrtc", "-o", "field.nc", "-o", "field.png"]
    assert cli.run(words) == 0
    field = wavefill.open_field("field.nc")
    assert np.isfinite(field["speed"]).all()
    assert float(field["speed"].mean()) == pytest.approx(pd.read_csv(probes)["v"].mean(), rel=0.15)
    assert Path("field.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("options", "unit", "first"),
    [
        ({"dx": "10ft"}, "ft", 5),
        ({"dx": 3.0}, "m", 1.5),
        ({"dx": "2km", "position_unit": "m"}, "m", 1000),
    ],
)
def test_a_bare_matrix_shows_positions_in_the_unit_of_its_cells(options, unit, first):
    field = wavefill.estimate(np.ones((4, 6)), method="asm", dt=5, speed_unit="m/s", **options)
    assert field.position.attrs["units"] == unit
    assert field.position[0] == pytest.approx(first)

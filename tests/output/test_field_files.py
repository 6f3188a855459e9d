import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavefill
from tests.output.fields import FRAMES, made_up
from wavefill import InputError, output
from wavefill.core.records import ReadLog
from wavefill.field import cells
from wavefill.output import names
from wavefill.output.tables import save_table

#: Simulated traffic as format version 1 stored it. These files are never written again.
STORED = Path(__file__).parent / "stored"
every_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)


@every_frame
@pytest.mark.parametrize("suffix", [".nc", ".parquet"])
def test_a_saved_field_opens_unchanged(tmp_path, frame, suffix):
    field = made_up(frame)
    wavefill.save(field, tmp_path / f"field{suffix}")
    opened = wavefill.open_field(tmp_path / f"field{suffix}")
    xr.testing.assert_identical(opened, field)
    wavefill.save(opened, tmp_path / "again.parquet")
    xr.testing.assert_identical(wavefill.open_field(tmp_path / "again.parquet"), field)


@every_frame
def test_plain_xarray_opens_netcdf(tmp_path, frame):
    field = made_up(frame, dt=0.25)
    wavefill.save(field, tmp_path / "field.nc")
    with xr.open_dataset(tmp_path / "field.nc") as opened:
        xr.testing.assert_identical(opened, field)


@every_frame
def test_csv_keeps_the_numbers_units_and_geometry(tmp_path, frame):
    field = made_up(frame)
    wavefill.save(field, tmp_path / "field.csv")
    opened = wavefill.open_field(tmp_path / "field.csv")
    xr.testing.assert_equal(opened, field)
    for name in field.variables:
        assert opened[name].attrs.get("units") == field[name].attrs.get("units")
    for name in ("quantity", "direction", "dx_m", "dt_s"):
        assert opened.attrs[name] == pytest.approx(field.attrs[name])
    zone = field.attrs["timezone"]
    assert opened.attrs["timezone"] == ("UTC" if "/" in zone else zone)


def test_tables_show_the_local_clock(tmp_path):
    field = made_up(FRAMES["falling mileposts"])
    output.save_all(field, [tmp_path / "field.csv", tmp_path / "field.parquet"])
    times = pd.read_csv(tmp_path / "field.csv")["time"]
    assert list(times[1:3]) == [
        "2024-03-10 01:59:57.500000-08:00",
        "2024-03-10 03:00:02.500000-07:00",
    ]
    assert pd.read_parquet(tmp_path / "field.parquet")["time"][2].hour == 3


@pytest.mark.parametrize("suffix", [".nc", ".parquet", ".csv"])
def test_the_forecast_flag_survives_and_pieces_join(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", 20)
    field = made_up(shape=(7, 8)).assign_coords(forecast=("time", np.arange(8) > 5))
    wavefill.save(field, tmp_path / f"field{suffix}")
    opened = wavefill.open_field(tmp_path / f"field{suffix}")
    xr.testing.assert_equal(opened, field)
    assert opened["forecast"].dtype == bool


def test_npy_rows_run_with_travel_however_the_dataset_is_ordered(tmp_path):
    field = made_up(FRAMES["falling mileposts"])
    wavefill.save(field.sortby("position").transpose(), tmp_path / "field.NPY")
    np.testing.assert_array_equal(np.load(tmp_path / "field.NPY"), field["speed"])


@pytest.mark.parametrize("suffix", [".nc", ".parquet"])
def test_odd_file_names_are_recorded(tmp_path, suffix):
    sources = ["straße [1].csv", "latin-\udce9.csv"]
    wavefill.save(made_up(log=ReadLog(sources)), tmp_path / f"field{suffix}")
    opened = wavefill.open_field(tmp_path / f"field{suffix}")
    assert json.loads(opened.attrs["input"])["sources"] == sources


@pytest.mark.parametrize("suffix", [".nc", ".parquet", ".csv"])
def test_version_1_files_still_open(suffix):
    field = wavefill.open_field(STORED / f"field-v1{suffix}")
    assert field["speed"].shape == (8, 12)
    assert field["speed"].attrs["units"] == "km/h"
    assert (field.attrs["dx_m"], field.attrs["dt_s"]) == (250, 60)
    assert field["time"][0] == np.datetime64("2024-05-06T06:00:30")
    assert float(field["speed"].mean()) == pytest.approx(74.2573, abs=1e-4)
    assert float(field["speed_std"].min()) > 0
    assert int(field["count"].sum()) == 3729


@pytest.mark.parametrize("suffix", [".nc", ".parquet"])
def test_a_newer_format_asks_for_an_upgrade(tmp_path, suffix, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr("wavefill.field.layout.FORMAT_VERSION", 2)
        wavefill.save(made_up().assign_attrs(format_version=2), tmp_path / f"field{suffix}")
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        wavefill.open_field(tmp_path / f"field{suffix}")


@pytest.mark.parametrize("suffix", [".nc", ".parquet", ".csv", ".npy"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_an_empty_or_cut_file_is_not_a_field(tmp_path, suffix, kept):
    path = tmp_path / f"field{suffix}"
    wavefill.save(made_up(), path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="not a wavefill field"):
        wavefill.open_field(path)


def test_foreign_files_are_not_fields(tmp_path):
    table = pd.DataFrame({"time": [1.0], "position": [2.0], "speed": [3.0]})
    table.to_csv(tmp_path / "a.csv")
    table.to_parquet(tmp_path / "a.parquet")
    table.to_xarray().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=r"not a wavefill field.*wavefill estimate"):
            wavefill.open_field(path)
    with pytest.raises(InputError, match="no file"):
        wavefill.open_field(tmp_path / "missing.nc")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda field: field["speed"], "not a DataArray"),
        (lambda field: field.drop_vars("observed"), "no variable observed"),
        (lambda field: field.isel(time=0), "over position and time"),
        (lambda field: field.sel(time=slice(0, 1)), "no cells"),
    ],
)
def test_only_a_field_is_saved(tmp_path, spoil, cause):
    with pytest.raises(InputError, match=cause):
        wavefill.save(spoil(made_up()), tmp_path / "field.nc")


def test_no_file_is_replaced_unless_all_are_written(tmp_path, monkeypatch):
    def full(field, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(cells, "write_csv", full)
    (tmp_path / "field.nc").write_text("old")
    with pytest.raises(InputError, match=r"field\.csv: No space left"):
        output.save_all(made_up(), [tmp_path / "field.nc", tmp_path / "field.csv"])
    assert os.listdir(tmp_path) == ["field.nc"]
    assert (tmp_path / "field.nc").read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permissions")
def test_what_stands_at_the_path_is_respected(tmp_path):
    real, link, pipe = (tmp_path / f"{name}.npy" for name in ("real", "link", "pipe"))
    real.touch(0o600)
    link.symlink_to(real)
    wavefill.save(made_up(), link)
    assert link.is_symlink()
    assert (np.load(real).shape, real.stat().st_mode & 0o777) == ((6, 8), 0o600)
    real.chmod(0o400)
    os.mkfifo(pipe)
    long = tmp_path / f"{'a' * 300}.npy"
    for path, cause in ((real, "read-only"), (pipe, "not an ordinary file"), (long, "too long")):
        with pytest.raises(InputError, match=cause):
            output.check_outputs([path])


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="needs a limit on the size of files")
def test_every_writer_reports_a_full_disk(tmp_path):
    script = """
import resource, sys, wavefill, wavefill.output.pictures.picture
from tests.output.fields import made_up
field = made_up(shape=(40, 40))
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
for suffix in wavefill.output.WRITERS:
    try:
        wavefill.save(field, sys.argv[1] + suffix)
    except wavefill.InputError as error:
        print(error)
"""
    command = [sys.executable, "-B", "-c", script, tmp_path / "field"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("Cannot write") == len(output.WRITERS)
    assert not os.listdir(tmp_path)


def test_text_in_a_csv_table_is_never_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-1", "@A1", " =1", "\t1", "plain"]
    table = pd.DataFrame({"=name": texts, "kind": pd.Categorical(texts), "number": -1.5})
    save_table(table, tmp_path / "table.csv")
    saved = pd.read_csv(tmp_path / "table.csv")
    assert list(saved["'=name"]) == list(saved["kind"]) == [f"'{t}" for t in texts[:-1]] + ["plain"]
    assert set(saved["number"]) == {-1.5}
    assert list(table["=name"]) == texts


def test_labels_stay_in_the_folder_and_apart():
    assert output.labelled("out/field.nc", "../a b") == Path("out/field-.._a_b.nc")
    with pytest.raises(InputError, match="share a file name"):
        names.files_for(["field.nc"], ["a/b", "a:b"])

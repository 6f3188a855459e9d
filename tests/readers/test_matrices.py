"""Matrices, from files and from Python."""

import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from tests.readers.traffic import one, said
from wavefill import InputError
from wavefill.grid import to_lane_grid

VALUES = np.random.default_rng(0).uniform(1, 30, (12, 20)).round(3)
VALUES[VALUES > 15] = VALUES[0] = VALUES[:, -1] = np.nan
VALUES[3, 3] = 0


def matlab_hdf(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["v"] = VALUES.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "m.npy": lambda path: np.save(path, np.asfortranarray(VALUES)),
    "m.npz": lambda path: np.savez_compressed(path, v=VALUES, t=np.arange(20)),
    "m.mat": lambda path: savemat(path, {"v": VALUES, "note": "speeds"}),
    "new.mat": matlab_hdf,
    "m.txt": lambda path: np.savetxt(path, VALUES, header="speeds"),
    "m.csv.gz": lambda path: np.savetxt(path, VALUES, delimiter=","),
    "pandas.csv": lambda path: pd.DataFrame(VALUES).to_csv(path),
    "blanks.csv": lambda path: pd.DataFrame(VALUES).to_csv(path, header=False, index=False),
    "m.nc": lambda path: xr.DataArray(VALUES.T, dims=("t", "x")).to_netcdf(path, engine="h5netcdf"),
    "old.nc": lambda path: xr.DataArray(VALUES, dims=("x", "t")).to_netcdf(path, engine="scipy"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_keep_their_shape(tmp_path, name):
    WRITERS[name](tmp_path / name)
    np.testing.assert_array_equal(to_lane_grid(one(tmp_path / name), 10, 5).values, VALUES)


def test_what_is_stored_beside_the_matrix(tmp_path):
    arrays = {"observed": VALUES, "truth": VALUES + 1, "dx": 3.0, "dt": 4, "unit": "km/h"}
    np.savez(tmp_path / "m.npz", **arrays)
    savemat(tmp_path / "m.mat", arrays)
    for path in (tmp_path / "m.npz", tmp_path / "m.mat"):
        matrix = one(path, variable="truth")
        assert (matrix.dx, matrix.dt, matrix.frame.unit) == (3, 4, "km/h")
        np.testing.assert_allclose(matrix.values * 3.6, VALUES + 1)
        np.testing.assert_allclose(one(path).values * 3.6, VALUES)
    np.savez(tmp_path / "m.npz", a=VALUES, b=VALUES)
    with pytest.raises(InputError, match=r"--variable with one of: a \(12, 20\), b"):
        one(tmp_path / "m.npz")


def test_zero_for_missing():
    zeros = np.nan_to_num(VALUES)
    assert "--missing 0" in said(one(zeros))
    np.testing.assert_array_equal(one(zeros, missing=0).values, np.where(zeros > 0, zeros, np.nan))
    np.testing.assert_array_equal(one(np.ma.masked_invalid(VALUES)).values, VALUES)


def test_orientation():
    np.testing.assert_array_equal(one(VALUES.T, transpose=True).values, VALUES)
    np.testing.assert_array_equal(one(VALUES[::-1], direction="decreasing").values, VALUES)


def test_coordinates_give_cells_direction_and_clock():
    times = pd.date_range("2024-03-14T07:00:15", periods=20, freq="30s")
    position = xr.Variable("position", 9.95 - 0.1 * np.arange(12), {"units": "km"})
    array = xr.DataArray(VALUES, {"position": position, "time": times}, attrs={"units": "mph"})
    matrix = one(array)
    assert (matrix.dx, matrix.dt, matrix.x0) == (100, 30, -10_000)
    assert matrix.t0 == pd.Timestamp("2024-03-14T07:00").timestamp()
    assert (matrix.frame.direction, matrix.frame.datetimes, matrix.frame.unit) == (-1, True, "mph")
    assert one(array, start="07:05", min_position=9.5).values.shape == (5, 10)


def test_a_column_for_each_detector(tmp_path):
    wide = pd.DataFrame(20.0, pd.Index(60 * np.arange(9), name="time"), [100, 450, 1200])
    wide.to_csv(tmp_path / "wide.csv")
    records = one(tmp_path / "wide.csv")
    assert (set(records.position), set(records.period), len(records)) == (
        {100, 450, 1200},
        {60},
        27,
    )


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.full((3, 3), np.nan), "no observations"),
        (np.array([[1, np.inf]]), "infinite value, in row 1 and column 2"),
        (np.ones(5), "two dimensions"),
        (np.ones((2, 2), complex), "not real numbers"),
        ([[1, 2], [3]], "not a rectangle"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(InputError, match=message):
        one(matrix)


def test_a_npy_imports_nothing_heavy(tmp_path):
    np.save(tmp_path / "m.npy", VALUES)
    code = (
        "import sys; from wavefill.readers import read, ReadOptions; from wavefill import grid;"
        "grid.to_lane_grid(read(sys.argv[1], ReadOptions())[0], 1, 1);"
        "print(*{'pandas', 'pyarrow', 'scipy', 'shapely', 'pyproj', 'xarray'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code, tmp_path / "m.npy"]).strip()


@pytest.mark.parametrize("zone", [None, "UTC", "Etc/GMT-2"])
@pytest.mark.parametrize("last", [1.25, 2.0])
def test_wide_tables_are_detectors_however_spaced(tmp_path, last, zone):
    times = pd.date_range("2024-03-14T07:00", periods=9, freq="min", name="time", tz=zone)
    wide = pd.DataFrame(100.0, times, [0.25, 0.75, last])
    wide.add_prefix("km ").to_csv(tmp_path / "named.csv")
    wide.to_csv(tmp_path / "bare.csv")
    assert "--position-unit km" in said(one(tmp_path / "bare.csv"))
    for records in (one(tmp_path / "named.csv"), one(tmp_path / "bare.csv", position_unit="km")):
        assert (set(records.position), records.frame.unit) == ({250, 750, 1000 * last}, "km/h")
        assert records.time.min() == times[0].timestamp() + 30
        assert (records.frame.timezone is None) == (zone is None)
        assert "--position-unit" not in said(records)


def test_wide_matrices(tmp_path):
    path, times = tmp_path / "wide.csv", pd.Index(60 * np.arange(9), name="time")
    pd.DataFrame(20.0, times, [10, 30, 50, 70]).to_csv(path)
    assert one(path).dx == 20
    pd.DataFrame(20.0, times, [0.5, 1, 1.5]).to_csv(path)
    assert one(path, matrix=True).dt == 60
    assert "--position-unit km" in said(one(path, matrix=True))

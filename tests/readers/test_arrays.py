"""Matrices with labels and titles, and arrays with axes of days, lanes or stations."""

import csv

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from tests.readers.traffic import assert_same, one, parts_of, probes, said
from wavefill import InputError
from wavefill.readers import ReadOptions, read

RNG = np.random.default_rng(1)
VALUES = RNG.uniform(5, 30, (6, 14)).round(1)
METRES, SECONDS = list(range(50, 600, 100)), list(range(15, 420, 30))
LANES = RNG.uniform(5, 30, (3, 6, 14))
DAYS = RNG.uniform(5, 30, (5, 3, 288))


def choices_of(source, **options):
    with pytest.raises(InputError) as caught:
        one(source, **options)
    return [dict(choice.options) for choice in caught.value.choices]


def save_rows(path, rows):
    width = max(map(len, rows))
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(row + [None] * (width - len(row)) for row in rows)


def body(side, values, left=0, title=None):
    rows = [[None] * left + [label, *row] for label, row in zip(side, values.tolist(), strict=True)]
    if title:
        rows[2][0] = title
    return rows


KILOMETRES, MINUTES = [m / 1000 for m in METRES], [s / 60 for s in SECONDS]
SHEETS = {
    "offset": [["Speeds"], [], [None, None, None, *SECONDS], *body(METRES, VALUES, 2)],
    "titles": [
        [None, None, "Time (min)"],
        [None, None, *MINUTES],
        *body(KILOMETRES, VALUES, 1, "Position (km)"),
    ],
    "time down the side": [
        [None, None, "Distance [km]"],
        [None, None, *KILOMETRES],
        *body(SECONDS, VALUES.T, 1, "Time"),
    ],
    "split corner": [["x (km) \\ t (min)", *MINUTES], *body(KILOMETRES, VALUES)],
    "zero in the corner": [[0, *SECONDS], *body(METRES, VALUES)],
    "units on the labels": [[None, *SECONDS], *body([f"{k} km" for k in KILOMETRES], VALUES)],
    "means": [
        [None, *SECONDS, "Mean"],
        *body(METRES, np.c_[VALUES, VALUES.mean(axis=1)]),
        ["Average", *VALUES.mean(axis=0), 17],
    ],
    "a note below": [[None, *SECONDS], *body(METRES, VALUES), [], ["Source: the county"]],
}


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize("layout", SHEETS)
def test_labels_and_titles_are_not_speeds(tmp_path, layout, suffix):
    path = tmp_path / f"m.{suffix}"
    if suffix == "csv":
        save_rows(path, SHEETS[layout])
    else:
        book = openpyxl.Workbook()
        for row in SHEETS[layout]:
            book.active.append(row)
        book.save(path)
    matrix = one(path, matrix=layout == "time down the side" or None)
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert (matrix.dx, matrix.dt, matrix.x0, matrix.t0) == pytest.approx((100, 30, 0, 0))


def test_a_title_gives_the_unit(tmp_path):
    rows = [["Mean speed (km/h)"], [None, *SECONDS], *body(METRES, VALUES)]
    save_rows(tmp_path / "m.csv", rows)
    np.testing.assert_allclose(one(tmp_path / "m.csv").values, VALUES / 3.6)


@pytest.mark.parametrize("index", [False, True])
def test_a_header_of_ids(tmp_path, index):
    ids = [773869, 767541, 767542, 717447, 717446, 717445]
    pd.DataFrame(VALUES.T, columns=ids).to_csv(path := tmp_path / "m.csv", index=index)
    assert choices_of(path, matrix=True) == [{"transpose": True}]
    matrix = one(path, transpose=True)
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert "--stations" in matrix.log.doubts[0]
    stations = pd.DataFrame({"station": ids, "position_m": [900, 0, 400, 1500, 2100, 3000]})
    options = ReadOptions(transpose=True, stations=stations, speed_unit="m/s")
    (records,) = read(path, options, cell=(None, 300.0))
    np.testing.assert_array_equal(records.value[records.position == 900], VALUES[0])


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (2, 0, 1)])
def test_stations_by_days_by_times(tmp_path, order):
    savemat(tmp_path / "t.mat", {"tensor": DAYS.transpose(order)})
    days = parts_of(tmp_path / "t.mat")
    assert [(day.label, day.dt, day.t0) for day in days] == [
        (f"day{n + 1}", 300, 86400 * n) for n in range(3)
    ]
    np.testing.assert_array_equal(np.stack([day.values for day in days], axis=1), DAYS)


def test_other_readings_of_three_axes():
    np.testing.assert_array_equal(
        parts_of(DAYS.swapaxes(0, 1), transpose=True)[1].values, DAYS[:, 1]
    )
    assert one(DAYS, days="together").values.shape == (5, 3 * 288)
    assert [day.values.shape for day in parts_of(DAYS, start="07:00", end="09:00")] == [(5, 24)] * 3
    assert choices_of(LANES) == [{"days": "each"}, {"lane": "each"}]
    np.testing.assert_array_equal(one(LANES.transpose(1, 2, 0), lane="each").values, LANES)
    mornings = read(DAYS[..., :50], ReadOptions(days="each"), cell=(None, 300.0))
    assert [day.values.shape for day in mornings] == [(5, 50)] * 3


def test_an_axis_of_quantities_is_not_one_of_days():
    stack = DAYS * np.array([20, 0.01, 1])[:, None]
    assert choices_of(stack) == [{"days": "each"}]
    array = xr.DataArray(stack, {"what": ["flow", "occupancy", "speed"]}, ("x", "what", "time"))
    np.testing.assert_array_equal(one(array).values, DAYS[:, 2])
    with pytest.raises(InputError, match="dimensions x, what, time"):
        one(array.drop_vars("what"))


def test_days_and_stations_that_seem_exchanged_raise_a_doubt():
    along = 20 + 8 * np.sin(np.arange(12)[:, None, None] / 3 + np.arange(288) / 9)
    stack = along + RNG.normal(0, 1, (12, 8, 288))
    assert not parts_of(stack)[0].log.doubts
    assert "--transpose" in parts_of(stack.swapaxes(0, 1))[0].log.doubts[0]


def test_a_dimension_of_dates():
    dates = pd.to_datetime(["2024-03-04", "2024-03-05", "2024-03-11"])
    clock = pd.to_timedelta(np.arange(288) * 300 + 150, "s")
    array = xr.DataArray(DAYS, {"x": 500.0 * np.arange(5), "day": dates, "time": clock})
    days = parts_of(array.transpose("day", "time", "x"))
    assert [day.label for day in days] == ["2024-03-04", "2024-03-05", "2024-03-11"]
    assert (days[2].t0, days[2].dx) == (dates[2].timestamp(), 500)
    np.testing.assert_array_equal(days[2].values, DAYS[:, 2])


def test_a_long_matrix_is_split_by_day():
    times = pd.date_range("2024-03-04T00:02:30", periods=3 * 288, freq="5min")
    array = xr.DataArray(DAYS.reshape(5, -1).copy(), {"x": 500.0 * np.arange(5), "time": times})
    assert [day.label for day in parts_of(array)] == ["2024-03-04", "2024-03-05", "2024-03-06"]
    assert one(array, days="together").values.shape == (5, 864)
    mornings = parts_of(array.isel(time=times.hour == 7))
    np.testing.assert_array_equal(mornings[1].values, DAYS[:, 1, 84:96])
    assert len(read(array.to_numpy(), ReadOptions(days="each"), cell=(None, 300.0))) == 3
    array[:, 288:576] = np.nan
    first, last = parts_of(array)
    assert "2024-03-05" in said(first) and last.log.rows == 5 * 288


def with_lanes(position=METRES):
    return xr.DataArray(LANES, {"lane": [1, 2, 3], "x": position, "time": SECONDS}, name="speed")


def test_a_dimension_of_lanes(tmp_path):
    with_lanes().transpose("time", "lane", "x").to_netcdf(tmp_path / "m.nc", engine="h5netcdf")
    each = one(tmp_path / "m.nc", lane="each")
    assert (each.lanes, each.dx, each.dt) == (("lane1", "lane2", "lane3"), 100, 30)
    np.testing.assert_array_equal(each.values, LANES)
    np.testing.assert_array_equal(one(with_lanes(), lane=2).values, LANES[1])
    np.testing.assert_allclose(one(with_lanes(), lane="1,3").values, LANES[::2].mean(axis=0))
    np.testing.assert_allclose(one(with_lanes()).values, LANES.mean(axis=0))
    assert choices_of(with_lanes(), lane=4) == [{"lane": name} for name in "123"]


def test_pooled_speeds_are_weighted_and_flows_add_up():
    flow = with_lanes().copy(data=np.ones_like(LANES) * np.array([3, 1, 0])[:, None, None])
    data = xr.Dataset({"speed": with_lanes(), "flow": flow.assign_attrs(units="veh/s")})
    np.testing.assert_allclose(one(data).values, (3 * LANES[0] + LANES[1]) / 4)
    np.testing.assert_allclose(one(data, quantity="flow").values, 4)


def test_uneven_positions_are_stations():
    places = [0, 420, 1100, 1500, 2300, 2600]
    records = one(with_lanes(places), lane=2)
    np.testing.assert_allclose(records.value[records.position == 1100], LANES[1, 2])
    miles = ("station", np.array(places) / 1609.344)
    coordinates = {"station": [9, 4, 7, 1, 2, 3], "time": SECONDS, "milepost": miles}
    array = xr.DataArray(VALUES, coordinates, ("station", "time"), attrs={"units": "m/s"})
    records = one(array)
    np.testing.assert_allclose(records.value[np.isclose(records.position, 1100)], VALUES[2])


def test_a_frame_with_an_index_of_times_has_a_column_for_each_place():
    times = pd.date_range("2024-03-04T07:00", periods=14, freq="5s")
    matrix = one(pd.DataFrame(VALUES.T, times, METRES))
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert (matrix.dx, matrix.dt, matrix.frame.datetimes) == (100, 5, True)


@pytest.mark.parametrize(
    ("kind", "fill", "attrs"),
    [
        ("f4", 9.96921e36, {}),
        ("u2", 65535, {"scale_factor": 0.1}),
        ("f8", 255, {"valid_range": [0, 70]}),
    ],
)
def test_the_marks_of_netcdf_for_missing(tmp_path, kind, fill, attrs):
    stored = (VALUES / attrs.get("scale_factor", 1)).round(1).astype(kind)
    stored[2, 3] = fill
    with h5py.File(tmp_path / "m.nc", "w") as file:
        file["speed"] = stored
        file["speed"].attrs.update(attrs | {"units": "m.s-1"})
    wanted = VALUES.copy()
    wanted[2, 3] = np.nan
    np.testing.assert_allclose(one(tmp_path / "m.nc").values, wanted, rtol=1e-6)


TABLE = probes(3, every=5)
COLUMNS = {name: TABLE[name].to_numpy() for name in TABLE}


def struct_array(items):
    names = list(items[0])
    return np.array([tuple(item.values()) for item in items], [(name, "O") for name in names])


@pytest.mark.parametrize(
    "content",
    [
        {"data": COLUMNS},
        {"run": {"note": "trial", "probes": COLUMNS}},
        {"data": COLUMNS | {"vehicle": np.array([f"car{n}" for n in TABLE.vehicle], object)}},
        {"rows": struct_array(TABLE.to_dict("records"))},
        {
            "cars": struct_array(
                [own.to_dict("list") for _, own in TABLE.set_index("vehicle").groupby("vehicle")]
            )
        },
    ],
)
def test_the_fields_of_a_struct(tmp_path, content):
    savemat(tmp_path / "p.mat", content, do_compression=True)
    records = one(tmp_path / "p.mat")
    assert_same(records, TABLE)
    assert records.source.max() == 2


def test_structs_of_new_matlab_files_and_choosing_among_them(tmp_path):
    with h5py.File(path := tmp_path / "p.mat", "w", userblock_size=512) as file:
        file.create_group("probes").update({name: [column] for name, column in COLUMNS.items()})
        file.create_group("grid").update({"v": VALUES.T, "dx": [[20.0]]})
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert choices_of(path) == [{"variable": "grid"}, {"variable": "probes"}]
    assert_same(one(path, variable="probes"), TABLE)
    assert one(path, variable="grid.v").dx == 20


def test_each_ambiguity_offers_choices_that_settle_it(tmp_path):
    np.savez(tmp_path / "two.npz", a=VALUES, b=VALUES)
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in ("east", "west"):
            TABLE.to_excel(book, sheet_name=name, index=False)
    dated = TABLE.assign(time=pd.to_datetime(TABLE.time, unit="s").dt.strftime("03/04/2024 %X"))
    dated.to_csv(tmp_path / "dated.csv", index=False)
    (tmp_path / "marks.tsv").write_text("time\tposition\tspeed\n0\t1,234\t20\n60\t1,235\t21\n")
    TABLE.drop(columns="vehicle").to_csv(tmp_path / "bare.csv", index=False, header=False)
    wanted = {"two.npz": "variable", "two.xlsx": "sheet", "dated.csv": "date_order"}
    for name, option in (wanted | {"marks.tsv": "decimal", "bare.csv": "time"}).items():
        first, second = choices_of(tmp_path / name)
        assert option in first and first != second
        assert parts_of(tmp_path / name, **first)

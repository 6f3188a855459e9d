"""Files as people make them: their own names for columns, their own times, their own habits."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import io

from tests.readers.traffic import EPOCH, assert_same, loops, one, parts_of, probes, said
from wavefill import InputError

TABLE = probes(8, 2.0)
MOMENTS = pd.to_datetime(TABLE.time + EPOCH, unit="s")
MIDNIGHT = 7 * 3600
HEADER, *LINES = TABLE.to_csv(index=False).splitlines()


@pytest.fixture
def save(tmp_path):
    def write(content, name="t.csv"):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("names", "guessed"),
    [
        ("Vehicle No.|Time Stamp|Chainage (m)|Speed", None),
        ("Run|Elapsed Time (s)|Cumulative Distance (m)|Speed", "position"),
        ("plate|observation_time|pos|instantaneous_speed", "time"),
        ("车辆编号|时间（s）|位置（m）|速度（m/s）", None),
    ],
)
def test_other_names(save, names, guessed):
    records = one(save(TABLE.set_axis(names.split("|"), axis=1)))
    assert_same(records, TABLE)
    assert records.source.max() == 7
    assert (f"is taken as the {guessed}" in said(records)) == bool(guessed)


def test_a_name_is_not_guessed_against_its_meaning():
    records = one(TABLE.assign(speed_limit=33.0).drop(columns="speed"))
    assert "derived from positions" in said(records)
    with pytest.raises(InputError, match="recognised as time"):
        one(TABLE.rename(columns={"time": "travel_time"}))


def test_the_only_column_of_dates_is_the_time():
    assert_same(one(TABLE.assign(seen=MOMENTS).drop(columns="time")), TABLE, EPOCH)
    derived = {"hour": MOMENTS.dt.hour, "minute": MOMENTS.dt.minute}
    assert_same(one(TABLE.assign(seen=MOMENTS, **derived).drop(columns="time")), TABLE, EPOCH)


@pytest.mark.parametrize(
    ("spelling", "shift"),
    [
        ("%a %b %d %H:%M:%S %Y", EPOCH),
        ("%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)", EPOCH - 3600),
        ("%Y-%m-%dT%H:%M:%S+01:00[Europe/Berlin]", EPOCH - 3600),
        ("%Y-%m-%d %H:%M:%S CST", EPOCH),
        ("%Y%m%d_%H%M%S", EPOCH),
        ("%Y-%m-%d_%H-%M-%S", EPOCH),
        ("%d-%b-%y %I.%M.%S %p", EPOCH),
        ("%d%b%Y:%H:%M:%S", EPOCH),
        ("%H:%M:%S %d/%m/%Y", EPOCH),
        ("%H:%M:%S:000", MIDNIGHT),
        ("%H%M%S", MIDNIGHT),
        ("1 days %H:%M:%S", MIDNIGHT + 86400),
        ("%M:%S.0", 0),
    ],
)
def test_more_spellings_of_time(save, spelling, shift):
    assert_same(one(save(TABLE.assign(time=MOMENTS.dt.strftime(spelling)))), TABLE, shift)


def test_times_as_spreadsheets_hold_them(save):
    days = 25569 + (TABLE.time + EPOCH) / 86400
    assert_same(one(save(TABLE.assign(time=days))), TABLE, EPOCH)
    assert_same(one(save(TABLE.assign(time=MOMENTS.dt.time, date=45365))), TABLE, EPOCH)
    with pytest.raises(InputError, match="--time-unit d"):
        one(path := save(TABLE.assign(time=days % 1)))
    assert_same(one(path, time_unit="d"), TABLE, MIDNIGHT)


@pytest.mark.parametrize(
    ("times", "period"),
    [
        ([700, 715, 730, 745, 800, 815], 900),
        ([73000, 74500, 80000, 81500, 83000, 84500], 900),
        ([700, 750, 800, 850, 900, 950], 50),
        ([0, 300, 600, 900, 1200, 1500], 300),
    ],
)
def test_the_digits_of_a_clock_are_told_from_seconds(times, period):
    assert set(one(loops().assign(time=times * 4)).period) == {period}


def test_a_column_for_each_part_of_the_time():
    names = ("year", "month", "day", "hour", "minute", "second")
    parts = {name: getattr(MOMENTS.dt, name) for name in names}
    assert_same(one(TABLE.drop(columns="time").assign(**parts)), TABLE, EPOCH)


def test_times_that_were_cut_short(save):
    with pytest.raises(InputError, match="--time-unit s"):
        one(path := save(TABLE.assign(time=MOMENTS.dt.strftime("%M:%S"))))
    assert_same(one(path, time_unit="s"), TABLE)
    with pytest.raises(InputError, match="no seconds"):
        one(save(TABLE.assign(time=MOMENTS.dt.strftime("%m/%d/%Y %H:%M"))))
    with pytest.raises(InputError, match="has the same time"):
        one(TABLE.assign(time=1.7104e12))


def test_days_that_only_a_column_or_the_file_names_tell_apart(save, tmp_path):
    days = ["2024-03-14", "2024-03-15"]
    for day in days:
        save(TABLE.assign(time=MOMENTS.dt.time), f"probes {day}.csv")
    stacked = pd.concat([TABLE.assign(time=TABLE.time + MIDNIGHT, date=day) for day in days])
    for source in (tmp_path, stacked):
        first, second = parts_of(source)
        assert [first.label, second.label] == days
        assert_same(second, TABLE, EPOCH + 86400)
        assert (second.log.rows, second.log.dropped) == (len(TABLE), {})
        assert f"{2 * len(TABLE)} rows of the input make 2 separate fields" in said(second)


def test_rows_that_are_pooled_by_mistake_get_a_warning():
    since_departure = TABLE.time - TABLE.groupby("vehicle").time.transform("min")
    assert "start together" in said(one(TABLE.assign(time=since_departure)))
    twice = pd.concat([loops(), loops().assign(count=31)])
    assert "several rows for a detector at one time" in said(one(twice))


@pytest.mark.parametrize(
    "text",
    [
        "\n".join([HEADER, *LINES[:99], HEADER, *LINES[99:]]),
        "\n".join(f'"{line}"' for line in [HEADER, *LINES]),
        'vehicle,"time\n(s)","position\n(m)","speed\n(m/s)"\n' + "\n".join(LINES),
        "Vehicle ID Time (s) Position (m) Speed (m/s)\n" + "\n".join(LINES).replace(",", " "),
        "\n".join([HEADER + ",note", *(row + ",wet" * (n % 3) for n, row in enumerate(LINES))]),
        "\n".join([HEADER, *LINES]).replace(",", "\N{NO-BREAK SPACE}"),
    ],
    ids=["joined", "rows in quotes", "wrapped header", "blanks in names", "notes", "from a page"],
)
def test_layouts(save, text):
    assert_same(one(save(text)), TABLE)


def test_a_header_that_cannot_be_matched_is_refused(save):
    with pytest.raises(InputError, match="more words than its 4 columns"):
        one(save("car time position along road speed\n" + "\n".join(LINES).replace(",", " ")))


def test_units_and_chainage_in_cells(save):
    chainage = TABLE.position.map(lambda metres: f"K{metres // 1000:.0f}+{metres % 1000:06.2f}")
    speed = (TABLE.speed * 3.6).map("{:.3f} km/h".format)
    assert_same(one(save(TABLE.assign(position=chainage, speed=speed))), TABLE)


@pytest.mark.parametrize("form", ["hemispheres", "points"])
def test_coordinates_in_cells(save, form):
    south = 33 + TABLE.position / 110_905
    cells = {"lat": south.map("{:.7f}°S".format), "lon": "70.5°W"}
    if form == "points":
        cells = {"geometry": south.map("POINT (-70.5 -{:.7f})".format)}
    records = one(save(TABLE.drop(columns="position").assign(**cells)))
    assert "towards the south" in said(records)
    assert np.ptp(records.position) == pytest.approx(np.ptp(TABLE.position), abs=2)


def test_ids_that_are_not_one_to_a_vehicle():
    assert one(TABLE.assign(vehicle=range(len(TABLE)))).source is None
    table = TABLE.sort_values(["vehicle", "time"])
    once = table.assign(vehicle=table.vehicle.mask(table.vehicle.duplicated()))
    np.testing.assert_array_equal(one(once).source, table.vehicle - 1)


def test_one_direction_in_several_spellings():
    labels = np.array(["NB", "nb", "North", "SB"])[TABLE.vehicle % 4]
    assert len(one(TABLE.assign(direction=labels), direction="n")) == (labels != "SB").sum()


def test_probes_without_ids_show_their_unit_and_direction():
    table = TABLE.assign(time=TABLE.time + TABLE.vehicle**2 / 7)
    given = table.assign(position=-table.position, speed=table.speed / 0.44704)
    records = one(given.drop(columns="vehicle"))
    assert (records.frame.unit, records.frame.direction) == ("mph", -1)
    assert_same(records, table)


def test_detectors_with_coordinates_alone():
    table = loops().assign(lon=11.0, lat=lambda rows: 48 + rows.km / 111.19).drop(columns="km")
    with pytest.raises(InputError, match="--direction north or --direction south"):
        one(table)
    for records, places in (
        (one(table, direction="north"), [0, 400, 700, 1100]),
        (one(table.assign(direction="SB")), [1100, 700, 400, 0]),
    ):
        np.testing.assert_allclose(records.position[::6], places, atol=1)


def test_a_column_for_each_detector(save):
    wide = loops().pivot(index="time", columns="km", values="speed (km/h)").add_prefix("km ")
    records, wanted = one(save(wide.to_csv()), speed_unit="km/h"), one(loops())
    for name in ("time", "position", "value"):
        np.testing.assert_allclose(getattr(records, name), getattr(wanted, name))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "list"])
def test_json_as_pandas_writes_it(save, orient):
    text = json.dumps(TABLE.to_dict("list")) if orient == "list" else TABLE.to_json(orient=orient)
    assert_same(one(save(text, "t.json")), TABLE)


def test_tables_in_files_of_arrays(tmp_path):
    vectors = {name: TABLE[name].to_numpy() for name in TABLE}
    np.savez(tmp_path / "t.npz", **vectors)
    io.savemat(tmp_path / "t.mat", vectors)
    TABLE.to_xarray().to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    np.save(tmp_path / "t.npy", TABLE.to_records(index=False))
    for path in tmp_path.iterdir():
        assert_same(one(path), TABLE)
    with pytest.raises(InputError, match="no header"):
        one(TABLE.to_numpy())
    assert_same(one(TABLE.to_numpy(), vehicle="1", time="2", position="3", speed="4"), TABLE)


@pytest.mark.parametrize(("prefix", "index"), [("", False), ("V", False), ("V", True)])
def test_a_matrix_whose_header_only_counts(save, prefix, index):
    values = np.random.default_rng(0).uniform(5, 30, (9, 12)).round(2)
    path = save(pd.DataFrame(values).add_prefix(prefix).to_csv(index=index))
    np.testing.assert_array_equal(one(path).values, values)


def test_a_matrix_does_not_lose_a_faulty_first_row(save):
    with pytest.raises(InputError, match="differ in length"):
        one(save("1.5 " * 11 + "\n" + ("2.5 " * 12 + "\n") * 9))


def test_pems_after_a_spreadsheet(save):
    rows = [
        f"3/14/2024 7:{minute:02};{station};4;880;N;ML;0,5;30;100;200;0,05;60,5;10;50"
        for minute in (0, 5)
        for station in (401, 402)
    ]
    stations = pd.DataFrame({"ID": [401, 402], "Abs_PM": [20.0, 21.0]})
    records = one(save("\n".join(["I-880 north", *rows])), stations=stations)
    np.testing.assert_allclose(records.value, [60.5 * 0.44704] * 4)
    with pytest.raises(InputError, match="infinite"):
        one(save("\n".join(rows)), stations=stations.assign(Abs_PM=np.inf))


def test_an_earlier_result_in_the_folder_is_left_out(save, tmp_path):
    save(TABLE)
    save("position,time,speed,observed,count\n5,1,20,,0\n5,3,21,21,1\n", "field.csv")
    records = one(tmp_path)
    assert_same(records, TABLE)
    assert "field.csv" in said(records)

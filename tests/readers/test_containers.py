"""Folders, archives and workbooks, and the formats of single vehicles and platoons."""

import bz2
import datetime
import json
import operator
import uuid
import zipfile
from functools import reduce

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.readers.traffic import EPOCH, assert_same, loops, one, probes, said
from wavefill import InputError
from wavefill.readers.files import limits

TABLE = probes(4, every=3)
CLEAN = TABLE.to_csv(index=False).encode()
#: Degrees of latitude in a metre, at the equator.
NORTH = 1 / 110_574


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_of_any_level(tmp_path, level):
    (tmp_path / "p.csv.bz2").write_bytes(bz2.compress(CLEAN, level))
    assert_same(one(tmp_path / "p.csv.bz2"), TABLE)


@pytest.mark.parametrize("packed", [False, True])
def test_every_file_is_read_or_named(tmp_path, packed):
    (folder := tmp_path / "runs").mkdir()
    for number, name in enumerate(["a.csv", "b.log", "part-0", "d.txt"], 1):
        TABLE[TABLE.vehicle == number].to_csv(folder / name, index=False)
    others = {"old.csv.bak": CLEAN, ".hidden.csv": CLEAN, "map.kml": b"<kml/>", "core": bytes(99)}
    for name, content in (others | {".DS_Store": b"x", "_SUCCESS": b""}).items():
        (folder / name).write_bytes(content)
    if packed:
        with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
            for path in folder.iterdir():
                archive.write(path, path.name)
    records = one(tmp_path / "runs.zip" if packed else folder)
    assert_same(records, TABLE)
    assert all(name in said(records) for name in others)
    assert "_SUCCESS" not in said(records) and "DS_Store" not in said(records)


@pytest.mark.parametrize("write", ["to_parquet", "to_csv"])
def test_the_names_of_partitions_are_columns(tmp_path, write):
    for way, share in (("NB", 1.0), ("SB", 0.5)):
        folder = tmp_path / "road=I%205" / f"direction={way}" / "year=2024/month=3/day=14"
        folder.mkdir(parents=True)
        table = loops().assign(time=lambda t: pd.to_datetime(t.time, unit="s").dt.strftime("07:%M"))
        table["speed (km/h)"] *= share
        getattr(table, write)(folder / f"part.{write[3:]}", index=False)
    for source in (tmp_path, list(tmp_path.rglob("part.*"))):
        with pytest.raises(InputError, match=r"NB.*SB|SB.*NB"):
            one(source)
    records = one(tmp_path, direction="NB", where={"road": "I 5"})
    assert records.value.mean() == pytest.approx(loops()["speed (km/h)"].mean() / 3.6)
    assert records.time.min() == EPOCH + 30


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()])
def test_ids_that_are_bytes(tmp_path, kind):
    ids = pa.array([uuid.UUID(int=2**127 + n).bytes for n in TABLE.vehicle], kind)
    parquet.write_table(pa.table(TABLE).set_column(0, "vehicle", ids), tmp_path / "p.parquet")
    records = one(tmp_path / "p.parquet")
    assert_same(records, TABLE)
    assert records.source.max() == 3


def workbook(path, table, **cells):
    book = openpyxl.Workbook()
    for row in [list(table), *table.itertuples(index=False)]:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    book.save(path)
    return path


@pytest.mark.parametrize("address", ["XFD5915", "XFD1048576", "B900000", "BZ3"])
def test_a_stray_cell_is_left_out_and_named(tmp_path, address):
    records = one(workbook(tmp_path / "p.xlsx", TABLE, **{address: "checked"}))
    assert_same(records, TABLE)
    assert address in said(records)


def test_a_sheet_of_scattered_cells_is_refused(tmp_path):
    cells = {f"{letter}FD{900 * n}": 1 for n, letter in enumerate("ABCDEFGHIJKLMNOPQRSTUVWX", 1)}
    with pytest.raises(InputError, match="stray cells"):
        one(workbook(tmp_path / "p.xlsx", TABLE, **cells))


def test_times_of_a_workbook_that_run_past_midnight(tmp_path):
    table = loops().assign(time=lambda t: t.time + 86400 - 180)
    start = datetime.datetime(1899, 12, 31)
    moments = [start + datetime.timedelta(seconds=time) for time in table.time]
    shown = table.assign(time=[when.time() if when.year < 1900 else when for when in moments])
    shown.to_csv(tmp_path / "night.csv", index=False)
    for path in (tmp_path / "night.csv", workbook(tmp_path / "night.xlsx", shown)):
        np.testing.assert_array_equal(np.sort(one(path).time), np.sort(table.time) + 30)


@pytest.mark.parametrize(
    ("limit", "text", "message"),
    [
        ("RECORD_VALUES", '{"a":[' + "[]," * 9000 + "1]}", "1,000 values"),
        ("FIELDS", json.dumps([dict.fromkeys(range(2000), 1)]), "1,000 different fields"),
        ("TAG_BYTES", '<gpx><trk name="' + "a" * 2**19 + '"/></gpx>', "line or record of over"),
    ],
    ids=["values", "fields", "tag"],
)
def test_the_limits_within_a_record(tmp_path, monkeypatch, limit, text, message):
    monkeypatch.setattr(limits, limit, 1000)
    (tmp_path / "big").write_text(text)
    with pytest.raises(InputError, match=message):
        one(tmp_path / "big")


def test_the_id_of_a_feature_gives_way_to_that_of_its_vehicle(tmp_path):
    features = [
        {
            "id": number,
            "type": "Feature",
            "properties": {"id": row.vehicle, "time": row.time, "speed": row.speed},
            "geometry": {"type": "Point", "coordinates": [30, row.position * NORTH]},
        }
        for number, row in enumerate(TABLE.itertuples())
    ]
    (tmp_path / "p.geojson").write_text(json.dumps({"features": features}))
    records = one(tmp_path)
    assert (len(records), records.source.max()) == (len(TABLE), 3)


def sentence(text):
    return f"${text}*{reduce(operator.xor, text.encode()):02X}"


@pytest.mark.parametrize(("kinds", "prefix"), [("GGA RMC", ""), ("RMC", "NMEA,"), ("ZDA GGA", "")])
def test_nmea(tmp_path, kinds, prefix):
    lines = ["4,N,0893*55"]
    for second in range(60):
        clock, place = f"0700{second:02}.00", f"00{1200 * second * NORTH:08.5f},S,03000.000,W"
        valid = second != 30
        texts = {
            "RMC": f"GNRMC,{clock},{'VA'[valid]},{place},38.877,180,140324,,,A",
            "GGA": f"GPGGA,{clock},{place},{valid:d},09,0.9,356.0,M,-30.0,M,,",
            "ZDA": f"GPZDA,{clock},14,03,2024,00,00",
        }
        made = [prefix + sentence(texts[kind]) for kind in kinds.split()]
        lines += [line.replace(",S,", ",N,") for line in made] if second == 40 else made
    (tmp_path / "drive.log").write_text("\r\n".join(lines))
    records = one(tmp_path / "drive.log")
    assert records.log.dropped == {"no valid fix": 1, "a damaged sentence": 1}
    assert (records.time.min(), records.frame.timezone) == (EPOCH, "UTC")
    np.testing.assert_allclose(records.value, 20, rtol=0.01)
    assert np.ptp(records.position) == pytest.approx(59 * 20, rel=0.01)


@pytest.mark.parametrize(
    ("position", "speed", "owners"),
    [
        ("x{}", "v{}", "1 2 3 4"),
        ("pos_{} (m)", "speed_{} (m/s)", "01 02 03 10"),
        ("car{}_position_m", "car{}_speed", "1 2 3 4"),
        ("v{}_x", "v{}_speed", "1 2 3 4"),
        ("{}Position", "{}Speed", "leader follower1 follower2 ego"),
        ("x_{}", "speed_{}", "a b c d"),
    ],
)
def test_a_set_of_columns_for_each_vehicle(position, speed, owners):
    table = probes(4, every=4)
    wide = table.pivot(index="time", columns="vehicle", values=["position", "speed"])
    names = {"position": position, "speed": speed}
    wide.columns = [names[kind].format(owners.split()[number - 1]) for kind, number in wide]
    records = one(wide)
    assert_same(records, table)
    assert records.source.max() == 3


def test_one_column_each_is_of_vehicles_only_if_it_advances(tmp_path):
    wide = probes(4, every=4).pivot(index="time", columns="vehicle")
    wide["position"].add_prefix("x").to_csv(tmp_path / "p.csv")
    records = one(tmp_path / "p.csv")
    assert records.source.max() == 3 and records.value.max() == pytest.approx(24, rel=0.02)
    speeds = loops().pivot(index="time", columns="station", values="speed (km/h)").add_prefix("S")
    stations = pd.DataFrame({"station": speeds.columns, "position_m": [200, 600, 900, 1300]})
    assert one(speeds, stations=stations, speed_unit="km/h").fixed.all()


def test_the_corners_of_one_vehicle_are_no_platoon():
    boxes = TABLE.rename(columns={"position": "x1"}).assign(x2=TABLE.position + 4)
    with pytest.raises(InputError, match="--position"):
        one(boxes)

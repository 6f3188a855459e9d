"""A table as people save it gives the records of the clean one."""

import gzip
import zipfile

import pandas as pd
import pytest

from tests.readers.traffic import assert_same, one, probes, said
from wavefill import DataWarning, InputError
from wavefill.readers import ReadOptions, read

TABLE = probes()
CLEAN = TABLE.to_csv(index=False)
HEADER, _, BODY = CLEAN.partition("\n")


def written(pattern, separator, swap=False):
    text = TABLE.to_csv(index=False, sep=separator, float_format=pattern.format)
    return text.translate(str.maketrans(".,", ",.")) if swap else text


SPELLINGS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": TABLE.to_string(index=False),
    "commented header": "# " + CLEAN.replace(",", " "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted": TABLE.to_csv(index=False, quoting=1),
    "decimal commas": written("{:.2f}", ";", swap=True),
    "thousands commas": written("{:,.2f}", ","),
    "thousands points": written("{:,.2f}", ";", swap=True),
    "thousands spaces": written("{:,.2f}", ";", swap=True).replace(".", "\u00a0"),
    "title": "Probe export, week 11\nRows,517\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": f"{HEADER}\n\n,,,\n{BODY}\n   \n,,,\n",
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "row names": HEADER + "\n" + TABLE.to_csv(header=False),
    "capitals": CLEAN.upper(),
    "words": "Vehicle ID,Time Stamp,Distance [m],Avg. Speed (m/s)\n" + BODY,
    "row of units": f"{HEADER}\n,s,m,m/s\n{BODY}",
    "german": "Fahrzeug;Zeit;Strecke;Geschwindigkeit\n" + BODY.replace(",", ";").replace(".", ","),
    "shuffled": TABLE.sample(frac=1, random_state=0).to_csv(index=False),
    "duplicates": CLEAN + BODY,
    "totals": CLEAN + "Total,,12,13\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(tmp_path, spelling):
    (path := tmp_path / "t.csv").write_bytes(SPELLINGS[spelling].encode())
    records = one(path)
    assert_same(records, TABLE)
    assert records.source.max() == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    both = pd.concat([TABLE.assign(road="Südring"), TABLE.assign(road="Nord", speed=1.0)])
    (path := tmp_path / "t.csv").write_bytes(both.to_csv(index=False).encode(encoding))
    assert_same(one(path, where={"road": "südring"}), TABLE)


def test_a_code_page_can_be_named(tmp_path):
    (path := tmp_path / "t.csv").write_bytes(TABLE.assign(road="Łódź").to_csv().encode("cp1250"))
    assert_same(one(path, where=["road=Łódź"], encoding="cp1250"), TABLE)


@pytest.mark.parametrize("kind", ["parquet", "xlsx", "jsonl", "json", "csv.gz", "zip", "csv.xz"])
def test_containers(tmp_path, kind):
    path = tmp_path / f"t.{kind}"
    if kind == "parquet":
        TABLE.to_parquet(path)
    elif kind == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["Probes of week 11"]}).to_excel(book, sheet_name="Notes")
            TABLE.to_excel(book, sheet_name="Data", startrow=2, index=False)
    elif kind.startswith("json"):
        TABLE.to_json(path, orient="records", lines=kind == "jsonl")
    else:
        TABLE.to_csv(path, index=False)
    assert_same(one(path), TABLE)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        TABLE[:20].to_excel(book, sheet_name="Mon")
        TABLE[:30].to_excel(book, sheet_name="Tue")
    with pytest.raises(InputError, match="--sheet with one of 'Mon', 'Tue'"):
        one(path)
    assert len(one(path, sheet="tue")) == 30


def test_a_folder_and_its_archive_with_a_file_for_each_vehicle(tmp_path):
    (folder := tmp_path / "run").mkdir()
    for vehicle, rows in TABLE.groupby("vehicle"):
        text = rows.drop(columns="vehicle").to_csv(index=False)
        (folder / f"{vehicle}.csv.gz").write_bytes(gzip.compress(text.encode()))
    (folder / "README.txt").write_text("Six cars on the ring road.\n")
    with zipfile.ZipFile(tmp_path / "run.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"run/{path.name}")
    for source in (folder, tmp_path / "run.zip"):
        records = one(source)
        assert_same(records, TABLE)
        assert records.source.max() == 5
        assert "README.txt" in said(records)


def test_ids_go_on_across_files_unless_they_clash():
    assert one([TABLE[:200], TABLE[200:]]).source.max() == 5
    assert one([TABLE, TABLE.assign(position=TABLE.position + 300)]).source.max() == 11


def test_ids_stay_text(tmp_path):
    ids = {1: "007", 2: "7", 3: "07", 4: "a", 5: "A", 6: "b"}
    TABLE.assign(vehicle=TABLE.vehicle.map(ids)).to_csv(path := tmp_path / "t.csv", index=False)
    assert one(path).source.max() == 5


def test_bad_rows_are_counted_by_cause(tmp_path):
    bad = "9,5,10,\n9,6,30,#DIV/0!\n9,7,50,-1\n9,8,70,999\n9,,90,20\n9,9,,20\n9,9\n1,0.0,3.0,24.0\n"
    (path := tmp_path / "t.csv").write_text(CLEAN + bad)
    with pytest.warns(DataWarning, match="#DIV/0!"):
        (records,) = read(path, ReadOptions())
    assert_same(records, TABLE)
    assert records.log.dropped == {
        "no speed": 2,
        "negative speed": 1,
        "impossibly high speed": 1,
        "no time": 1,
        "no position": 1,
        "too few or too many fields": 1,
        "duplicate": 1,
    }


def test_a_speed_of_zero_is_data_unless_it_is_said_to_be_missing():
    table = TABLE.assign(speed=TABLE.speed.where(TABLE.index % 50 > 0, 0))
    assert_same(one(table), table)
    assert_same(one(table, missing="0"), table[table.speed > 0])


@pytest.mark.parametrize(("cell", "mark"), [("1,250", "."), ("1.250", ",")])
def test_thousands_or_decimals_need_a_flag(tmp_path, cell, mark):
    (path := tmp_path / "t.csv").write_text(f"t;x;v\n0;950;20\n15;{cell};20\n")
    with pytest.raises(InputError, match="--decimal"):
        one(path)
    assert one(path, decimal=mark).position.tolist() == [950, 1250]


def test_columns_without_a_header_go_by_number(tmp_path):
    (path := tmp_path / "t.txt").write_text(BODY)
    with pytest.raises(InputError, match=r"--time 1 .* --matrix"):
        one(path)
    assert_same(one(path, vehicle="1", time="2", position="3", speed="4"), TABLE)


def test_a_frame_is_not_changed_and_its_index_counts():
    table = TABLE.assign(time=TABLE.time * 1000).set_index(["vehicle", "time"])
    before = table.copy()
    assert_same(one(table, time_unit="ms"), TABLE)
    pd.testing.assert_frame_equal(table, before)

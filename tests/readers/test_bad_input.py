"""Wrong, damaged and hostile files get one clear error."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import one, probes
from wavefill import InputError, cli
from wavefill.readers.files import limits

TABLE = probes()
CLEAN = TABLE.to_csv(index=False).encode()
SUMO = b'<fcd-export><timestep time="0"><vehicle id="a" x="1" y="0" speed="3"/>'


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def huge_npy(buffer):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(buffer, header)


FILES = {
    "empty.csv": (b"", "is empty"),
    "empty.npy": (b"", "is empty"),
    "header.csv": (b"t,x,v\n", "no observations"),
    "blank.csv": (b"t,x,v\n1,2,\n2,3,\n", "no observations"),
    "lacking.csv": (b"t,v\n1,2\n", "recognised as position.*'t', 'v'.*--position"),
    "speedless.csv": (b"t,x\n1,2\n1,30\n", "recognised as speed"),
    "infinite.csv": (b"t,x,v\n1,2,inf\n", "'v'.*infinite"),
    "infinite.jsonl": (b'{"t":1,"x":2,"v":-Infinity}\n', "'v'.*infinite"),
    "words.csv": (b"t,x,speed\n1,2,fast\n2,3,slow\n", "text such as 'fast'"),
    "prose.txt": (b"Dear all,\nthe counts are attached.\n", "not a table"),
    "picture.csv": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4, "binary"),
    "page.xml": (b"<!DOCTYPE html><html><body>404</body></html>", "root <html>"),
    "cut.csv": (CLEAN + b"7,12", "cut short"),
    "cut.csv.gz": (gzip.compress(CLEAN)[:-40], "cut short"),
    "cut.zip": (zipped(**{"a.csv": CLEAN})[:-40], "cut short"),
    "cut.parquet": (TABLE.to_parquet()[:-40], "cut short"),
    "cut.npy": (saved(lambda buffer: np.save(buffer, np.ones((9, 9))))[:-40], "cut short"),
    "cut.xml": (SUMO, "cut short"),
    "cut.json": (TABLE.to_json(orient="records").encode()[:-40], "cut short"),
    "wrong.mat": (CLEAN, "damaged"),
    "wrong.nc": (CLEAN, "damaged"),
    "objects.npy": (saved(lambda buffer: np.save(buffer, np.array([[{}]]))), "pickled"),
    "objects.npz": (saved(lambda buffer: np.savez(buffer, np.array([[{}]]))), "pickled"),
    "table.pkl": (pickle.dumps(TABLE), "binary"),
    "entity.xml": (b'<!DOCTYPE a [<!ENTITY b "c">]>' + SUMO, "entities"),
    "deep.xml": (SUMO + b"<a>" * 100, "nested"),
    "deep.json": (b'{"a":' * 100_000, "nested"),
    "nested.zip": (zipped(**{"inner.zip": zipped(**{"a.csv": CLEAN})}), "another zip"),
    "huge.npy": (saved(huge_npy), "too many for this machine"),
    "far.xlsx": (zipped(**{"xl/workbook.xml": "", "xl/s.xml": '<c r="XFD1048576"/>'}), "spans"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_cause_is_named(tmp_path, name):
    content, message = FILES[name]
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        one(path)
    assert name in str(caught.value)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(**{"a.csv": content})])
def test_the_limit_on_decompression(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 2**20)
    (path := tmp_path / "packed").write_bytes(pack(b"t,x,v\n" + b"0,0,0\n" * 2**19))
    with pytest.raises(InputError, match="expands to more than 200 times"):
        one(path)


@pytest.mark.parametrize("start", [b"t,x,v\n", b'{"a":"', SUMO + b'<a b="'])
def test_the_limit_on_a_record(tmp_path, monkeypatch, start):
    monkeypatch.setattr(limits, "RECORD_BYTES", 2**18)
    (path := tmp_path / "long").write_bytes(start + b"1" * 2**20)
    with pytest.raises(InputError, match="line or record of over"):
        one(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed": "pace"}, "no column 'pace'"),
        ({"speed_unit": "furlongs"}, "not a unit of speed"),
        ({"where": ["lane"]}, "COLUMN=VALUE"),
        ({"quantity": "mood"}, "--quantity cannot be"),
        ({"per_file": ["a.csv:dx=3"]}, "cannot set 'dx'"),
        ({"coordinates": "lon"}, "two columns"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        one(TABLE, **options)


@pytest.mark.parametrize(
    ("stray", "message"),
    [
        ({"time": 1.7e9}, "stray time, 1700000000 s"),
        ({"time": 1e300}, "stray time"),
        ({"position": -9e8}, "stray position, -9e+08 m"),
    ],
)
def test_a_stray_record_stops_the_command_at_once(tmp_path, capsys, stray, message):
    pd.concat([TABLE, TABLE[:1].assign(**stray)]).to_csv(tmp_path / "t.csv", index=False)
    assert cli.run(["estimate", str(tmp_path / "t.csv"), "-o", str(tmp_path / "f.nc")]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]

"""Reading a piece at a time, and the account of what was understood."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.readers.traffic import assert_same, loops, probes
from wavefill import InputError, cli
from wavefill.cli.flags.reading import READ_FLAGS
from wavefill.core.records import Records
from wavefill.readers import ReadOptions
from wavefill.readers.chunks import ChunkReader

TABLE = probes()
BACK = TABLE.assign(position=1500 - TABLE.position)


def joined(parts):
    return Records(
        *(np.concatenate([vars(p)[key] for p in parts]) for key in ("time", "position", "value"))
    )


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_later_chunks_are_read_as_the_first():
    text = BACK.assign(speed=BACK.speed * 3.6).to_csv(index=False, sep=";", decimal=",").encode()
    reader, parts, ids = ChunkReader(ReadOptions()), [], []
    for start, end in zip(
        [0, *range(900, len(text), 77)], range(900, len(text) + 77, 77), strict=True
    ):
        parts.append(part := reader.read(text[start:end]))
        ids += [int(reader.ids[source]) for source in part.source]
    assert_same(joined(parts), BACK, sign=-1)
    assert sorted(ids) == sorted(BACK.vehicle)


def test_speeds_are_derived_across_chunks():
    reader, table = ChunkReader(ReadOptions()), TABLE.drop(columns="speed")
    parts = [reader.read(rows) for _, rows in table.groupby(table.time.clip(30))]
    assert sum(map(len, parts)) == len(table) - 4  # The first fixes of those that start later.
    assert joined(parts).value.mean() == pytest.approx(TABLE.speed.mean(), abs=0.1)


def test_a_first_chunk_may_fail_and_later_ones_only_count():
    reader = ChunkReader(ReadOptions())
    with pytest.raises(InputError, match="no observations"):
        reader.read(b"vehicle,time,position,speed\n")
    assert len(reader.read(TABLE.to_csv(index=False).encode())) == len(TABLE)
    records = reader.read(b"6,200,1500,inf\n6,x,\xff,z\nrubbish\n" * 3)
    assert (len(records), records.log.rows, sum(records.log.dropped.values())) == (0, 9, 9)


def test_old_ids_are_forgotten():
    reader = ChunkReader(ReadOptions())
    for hour in range(5):
        reader.read(TABLE.assign(time=TABLE.time + 3600 * hour, vehicle=TABLE.vehicle + 10 * hour))
    assert len(reader.ids) <= 12


def test_inspect_says_what_was_understood(tmp_path, capsys):
    TABLE.assign(lane=TABLE.vehicle % 2).to_csv(tmp_path / "cars.csv", index=False)
    loops().to_csv(tmp_path / "loops.csv", index=False)
    assert cli.run(["inspect", str(tmp_path), "--dx", "100m"]) == 0
    shown = capsys.readouterr().out
    for words in (
        "'speed (km/h)' in km/h  (--speed, --speed-unit)",
        "0, 1, pooled",
        "cells of 100 m",
    ):
        assert words in shown
    assert "6 trips every 1 s and 4 detectors every 60 s" in shown


def test_inspect_goes_as_far_as_it_can(tmp_path, capsys):
    both = pd.concat([TABLE, BACK.assign(vehicle=BACK.vehicle + 10)]).assign(**{"\x1b[2J": 1})
    found = wavefill.inspect(both)
    assert "--direction decreasing" in found.problem
    assert "'position' in m" in str(found)
    assert wavefill.inspect(both, direction="decreasing").problem is None
    both.to_csv(tmp_path / "t.csv")
    assert cli.run(["inspect", str(tmp_path / "t.csv")]) == 2
    shown = capsys.readouterr()
    assert "--direction" in shown.err
    assert "Columns" in shown.out
    assert "\x1b" not in shown.out + str(found)


def test_each_option_has_a_flag():
    names = {field.name for field in dataclasses.fields(ReadOptions)}
    assert {flag.name for flag in READ_FLAGS.flags} == names

"""The formats that are recognised without flags."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import EPOCH, assert_same, one, probes, said
from wavefill import InputError
from wavefill.core.units import FOOT
from wavefill.readers.formats import i24

TABLE = probes()
BACK = TABLE.assign(position=1500 - TABLE.position, vehicle=TABLE.vehicle + 10)


def ngsim(table=TABLE, origin=EPOCH, unit=FOOT):
    frames = (table.time * 10).astype(int)
    columns = {
        "Vehicle_ID": table.vehicle,
        "Frame_ID": frames,
        "Total_Frames": 1156,
        "Global_Time": origin * 1000 + 100 * frames,
        "Local_X": 5.5 / unit,
        "Local_Y": table.position / unit,
        **{"Global_X": 6451137.6, "Global_Y": 1873344.9, "v_Length": 4.5 / unit},
        **{"v_Width": 1.8 / unit, "v_Class": 2, "v_Vel": table.speed / unit, "v_Acc": 0.0},
        **{"Lane_ID": 2, "Preceding": 0, "Following": 0, "Space_Headway": 0, "Time_Headway": 0},
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize("arterial", [False, True])
@pytest.mark.parametrize("unit", [FOOT, 1.0])
def test_ngsim_text(tmp_path, arterial, unit):
    table = ngsim(unit=unit)
    for extra in range(6 * arterial):
        table.insert(14, f"more{extra}", 2)
    (path := tmp_path / "trajectories.txt").write_text(table.to_string(header=False, index=False))
    assert_same(one(path, lane=2), TABLE, EPOCH)


def test_ngsim_portal(tmp_path):
    later = TABLE.assign(position=TABLE.position + 100)
    periods = pd.concat([ngsim(), ngsim(), ngsim(later, EPOCH + 30)]).assign(Location="us-101")
    table = pd.concat([periods, ngsim().assign(Location="i-80")]).sample(frac=1, random_state=0)
    table = table.assign(Global_Time=table.Global_Time.map("{:,}".format)).rename(columns=str.lower)
    table.to_csv(path := tmp_path / "portal.csv", index=False, encoding="utf-8-sig")
    with pytest.raises(InputError, match="--where location=us-101"):
        one(path)
    records = one(path, where={"Location": "us-101"})
    assert_same(records, pd.concat([TABLE, later.assign(time=later.time + 30)]), EPOCH)
    assert records.source.max() == 11


def test_ngsim_whose_times_a_spreadsheet_rounded():
    assert_same(one(ngsim().assign(Global_Time=1.11885e12)), TABLE)


def test_highd(tmp_path):
    both = pd.concat([TABLE, BACK.assign(speed=-BACK.speed)])
    length = 4.0 + both.vehicle
    columns = {"frame": both.time * 30, "id": both.vehicle, "x": both.position - length / 2, "y": 9}
    columns |= {"width": length, "height": 2, "xVelocity": both.speed, "laneId": 2}
    pd.DataFrame(columns).to_csv(path := tmp_path / "07_tracks.csv", index=False)
    (tmp_path / "07_recordingMeta.csv").write_text("id,frameRate,startTime\n7,30,08:38\n")
    (tmp_path / "07_tracksMeta.csv").write_text("id,width,height,initialFrame\n1,4.8,2.1,1\n")
    with pytest.raises(InputError, match="both directions"):
        one(path)
    assert_same(one(path, direction="increasing"), TABLE)
    assert_same(one(tmp_path, direction="decreasing"), BACK, sign=-1)


def test_i24(tmp_path, monkeypatch):
    fragments = [
        {
            "_id": {"$oid": f"{vehicle}"},
            "timestamp": list(rows.time + EPOCH),
            "x_position": list(rows.position / FOOT),
            "y_position": [way * -(18.0 + 12 * (vehicle % 2))] * len(rows),
            "direction": way,
        }
        for way, table in ((1, probes(2, 0.2)), (-1, BACK))
        for vehicle, rows in table.groupby("vehicle")
    ]
    (path := tmp_path / "day.json").write_text(json.dumps(fragments))
    with pytest.raises(InputError, match="--direction westbound"):
        one(path)
    records, wanted = one(path, direction="west", lane=1), BACK[BACK.vehicle % 2 == 0]
    wanted = wanted.sort_values(["vehicle", "time"])
    np.testing.assert_allclose(-records.position, wanted.position)
    np.testing.assert_allclose(records.value, wanted.speed, atol=0.1)
    monkeypatch.setattr(i24, "THIN_ABOVE", 0)
    assert np.median(np.diff(one(path, direction="east").time)) == 1


def vissim(tmp_path, runs=(1,)):
    link = np.searchsorted([500, 510], TABLE.position)
    lines = [
        f"{run};{row.time};{row.vehicle};{link[n] + 1};1;"
        f"{row.position - (0, 500, 510)[link[n]]:.2f};{row.speed * 3.6:.3f}"
        for run in runs
        for n, row in enumerate(TABLE.itertuples())
    ]
    head = ["$VISION", "* POS: Pos, Position [m]", "* SPEED: Speed, Speed [km/h]", "*"]
    head.append("$VEHICLE:SIMRUN;SIMSEC;NO;LANE\\LINK\\NO;LANE\\INDEX;POS;SPEED")
    (path := tmp_path / "run.fzp").write_text("\r\n".join(head + lines))
    return path


def test_vissim_links_are_put_end_to_end(tmp_path):
    records, wanted = one(vissim(tmp_path)), TABLE.sort_values(["vehicle", "time"])
    np.testing.assert_allclose(records.position, wanted.position, atol=0.2)
    np.testing.assert_allclose(records.value, wanted.speed, atol=1e-3)
    with pytest.raises(InputError, match="--where SIMRUN=2"):
        one(vissim(tmp_path, runs=(1, 2)))


def test_gpx(tmp_path):
    points = "".join(
        f'<trkpt lat="{50 + n * 1e-4}" lon="8"><time>2024-03-14T07:00:{n:02}Z</time></trkpt>'
        for n in range(50)
    )
    text = '<gpx xmlns="x"><metadata><time>2001-01-01T00:00:00Z</time></metadata><trk><trkseg>'
    (path := tmp_path / "run.gpx").write_text(text + points + "</trkseg></trk></gpx>", "utf-16")
    records = one(path)
    np.testing.assert_array_equal(records.time, EPOCH + np.arange(50))
    np.testing.assert_allclose(records.value, 11.123, atol=0.01)
    assert "derived from positions" in said(records)


def test_geojson_points(tmp_path):
    features = [
        {
            "geometry": {"type": "Point", "coordinates": [8, 50 + n * 1e-4]},
            "properties": {"id": "bus [1", "time": n, "speed": float("nan") if n == 3 else 11.0},
        }
        for n in range(30)
    ]
    (path := tmp_path / "run.geojson").write_text(json.dumps({"features": features}, indent=1))
    assert one(path).log.dropped == {"no speed": 1}

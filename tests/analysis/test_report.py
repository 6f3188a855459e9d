import base64
import html
import re
import zlib

import numpy as np
import pytest

import wavefill
from tests.analysis.roads import centres, field_of, queue, slow_in, wave
from wavefill.core.records import Frame, ReadLog
from wavefill.output.answer_text import duration
from wavefill.output.report import packing

X, T = centres(dx=20, dt=10)
VALUES = slow_in(queue(X, T))


def text_of(field, folder, **options):
    wavefill.save_report(field, folder / "r.html", **options)
    body = (folder / "r.html").read_text("utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def unpacked(cells, name):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(cells["layers"][name])), np.uint8)
    low, high = planes.reshape(2, -1).astype(int)
    codes = (np.cumsum(low + 256 * high) % 65536).reshape(cells["shape"])
    return np.where(codes, (codes - 1) * cells["step"], np.nan)


def test_it_tells_what_was_read_dropped_assumed_and_validated(tmp_path):
    log = ReadLog(
        ["C:\\clients\\secret\\a.csv"],
        1200,
        {"no time": 7},
        ["Speeds are in m/s; see --speed-unit."],
    )
    checks = {"mae": 1.5, "rmse": 2.25, "held_out": "9 vehicles"}
    field = field_of(VALUES, 20, 10, log=log, validation=checks, converged=False)
    text = text_of(field, tmp_path)
    for part in ("a.csv", "1,200 rows", "7 rows: no time", "Speeds are in m/s.", "9 vehicles"):
        assert part in text
    for part in ("error: 1.5 m/s", "error: 2.25 m/s", "converged", "bottleneck at 2,000 m"):
        assert part in text
    assert "secret" not in (tmp_path / "r.html").read_text("utf-8")


def test_given_tables_are_shown_and_share_their_free_flow(tmp_path):
    field = field_of(VALUES, 20, 10)
    times = wavefill.travel_times(field, 1000, 2500, free_flow=25)
    text = text_of(field, tmp_path, times=times.iloc[:40], title="Ring road")
    for part in ("Ring road", "From 1,000 m to 2,500 m", "40 complete trips", "under 15.0 m/s"):
        assert part in text
    assert "not tested on held-out data" in text


@pytest.mark.parametrize(
    ("field", "sentence"),
    [
        (field_of(np.full((5, 9), 30)), "No congestion was found"),
        (field_of(slow_in(wave(X, T)), 20, 10), "a wave that moved upstream at 5.0 m/s"),
        (field_of(VALUES[:90], 20, 10), "at or beyond the end of this stretch"),
        (field_of(VALUES[:, :90], 20, 10), "from 300 s to the end of the period"),
        (field_of(np.where(queue(X, T), 0, 30), 20, 10), "instantaneous time runs off the chart"),
        (field_of(VALUES, 20, 10, seen=X < 100), "It rests on little data"),
        (field_of(VALUES / 100, frame=Frame("occupancy", "%")), "Highest occupancy 30 %"),
    ],
)
def test_the_summary_fits_the_field(field, sentence, tmp_path):
    assert sentence in text_of(field, tmp_path)


def test_a_field_from_csv_has_a_report(tmp_path):
    wavefill.save(field_of(VALUES, 20, 10), tmp_path / "field.csv")
    text = text_of(wavefill.open_field(tmp_path / "field.csv"), tmp_path)
    assert "bottleneck at 2,000 m" in text
    assert "Dropped Not recorded" in text


def test_mistakes_leave_no_file(tmp_path):
    field, other = field_of(VALUES), field_of(VALUES, frame=Frame(unit="mph"))
    with pytest.raises(wavefill.InputError, match="for this field"):
        wavefill.save_report(field, tmp_path / "r.html", events=wavefill.congestion(other))
    with pytest.raises(wavefill.InputError, match=r"Use \.html"):
        wavefill.save_report(field, tmp_path / "r.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("top", [0.4, 35, 130, 9000])
def test_packing_keeps_about_three_digits(top):
    values = np.random.default_rng(0).uniform(0, top, (20, 30))
    values[3, 4], values[5, 6] = np.nan, 0
    np.testing.assert_allclose(
        unpacked(packing.pack_layers({"a": values}), "a"), values, atol=top / 200
    )


def test_noise_is_averaged_until_it_fits(monkeypatch):
    monkeypatch.setattr(packing, "MOST_CHARACTERS", 20_000)
    values = np.random.default_rng(0).uniform(0, 130, (101, 997))
    cells = packing.pack_layers({"a": values})
    assert 10_000 < len(cells["layers"]["a"]) <= 20_000
    tall, wide = cells["block"]
    assert unpacked(cells, "a")[1, 2] == pytest.approx(
        values[tall : 2 * tall, 2 * wide : 3 * wide].mean(), abs=0.5
    )


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(-1e-13, "0 s"), (59.6, "1 min"), (245, "4 min 5 s"), (3599.7, "1 h"), (np.inf, "–")],
)
def test_durations(seconds, text):
    assert duration(seconds) == text

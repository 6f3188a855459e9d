"""The federal ratios, and segments that form no corridor."""

import numpy as np
import pandas as pd
import pytest

import wavefill
from wavefill.analysis.study.delay import WEEKDAY

# From the R package tpm, by Mark Egge.
REFERENCE = {
    "000+10001": (1.26, 1.87),
    "000+10003": (1.36, 1.88),
    "000+10007": (1.05, 1.32),
    "000+10008": (1.06, 1.31),
    "000-10002": (1.72, 2.66),
    "000-10005": (1.03, 1.08),
    "000P10004": (1.44, 1.56),
    "000P10006": (1.11, 1.19),
    "000P10009": (1.30, 1.50),
    "000P10010": (1.67, 2.00),
}


def test_the_npmrds_sample_has_the_reference_ratios(shared):
    with pytest.warns(wavefill.DataWarning, match="no single corridor"):
        result = wavefill.study(shared / "files" / "npmrds" / "Readings.csv.gz")
    found = {row.segment: (row.lottr, row.tttr) for row in result.reliability.itertuples()}
    assert found == REFERENCE
    assert (len(result.stations), len(result.days), len(result.bottlenecks)) == (10, 89, 0)
    assert (result.days["volumes"] == "AADT").all()


@pytest.fixture
def readings(tmp_path):
    """A week of two one-mile segments in a row, every five minutes. The first has slow mornings."""
    times = pd.date_range("2024-04-01", "2024-04-08", freq="5min", inclusive="left")
    # A quarter of the weekday mornings' epochs, whose three readings average 90 s.
    slow = (times.day_of_week < 5) & (times.hour == 7)
    seconds = np.where(slow, np.tile([60, 90, 120], len(times) // 3), 60.0)
    table = pd.DataFrame(
        {
            "tmc_code": np.repeat(["101+00001", "101+00002"], len(times)),
            "measurement_tstamp": np.tile(times, 2),
            "travel_time_seconds": np.r_[seconds, np.full(len(times), 60.0)],
        }
    )
    table.to_csv(tmp_path / "Readings.csv", index=False)
    (tmp_path / "TMC_Identification.csv").write_text(
        "tmc,road,direction,intersection,miles,road_order,aadt,faciltype\n"
        "101+00001,I-1,NORTHBOUND,Elm St,1,1,20000,2\n101+00002,I-1,NORTHBOUND,Oak St,1,2,20000,2\n"
    )
    return tmp_path / "Readings.csv"


def test_a_corridor_has_ratios_from_its_readings_whichever_days_are_studied(readings):
    options = {"method": "asm", "workers": 1, "dx": "0.25mi", "weekdays": True}
    result = wavefill.study(readings, **options)
    table = result.reliability
    assert table[["lottr", "tttr", "lottr_weekend"]].to_numpy().tolist() == [[1.5, 1.5, 1], [1] * 3]
    assert list(table["reliable"]) == [False, True]
    assert list(result.days["vehicle_distance"]) == pytest.approx([20_000] * 5, rel=0.01)


def test_segments_of_two_roads_are_summed_from_their_readings(readings):
    segments = readings.with_name("TMC_Identification.csv")
    segments.write_text(segments.read_text().replace("101+00002,I-1", "101+00002,I-2"))
    with pytest.warns(wavefill.DataWarning, match="no single corridor.*--road I-"):
        result = wavefill.study(readings, threshold="60mph", start="07:00", end="08:00")
    monday = result.days.iloc[0]
    vehicles = 10_000 * WEEKDAY[7] / sum(WEEKDAY)
    assert (monday["hours"], monday["filled"]) == (1, 0)
    assert monday["vehicle_distance"] == pytest.approx(2 * vehicles)
    assert monday["delay_vehicle_hours"] == pytest.approx(vehicles * 30 / 3600)
    one = wavefill.study(readings, road="I-1", method="asm", dx="0.25mi", end="2024-04-01")
    assert list(one.reliability["segment"]) == ["101+00001"]

"""Times and units as people type them."""

import datetime

import numpy as np
import pytest

from wavefill import InputError
from wavefill.core import times, units

#: 4 March 2024, at midnight.
MARCH = 1709510400


@pytest.mark.parametrize(
    ("given", "moment"),
    [
        ("600", (600, "elapsed", None)),
        (datetime.timedelta(minutes=10), (600, "elapsed", None)),
        ("7h30", (27000, "clock", None)),
        ("7 pm", (68400, "clock", None)),
        (datetime.time(7, 30), (27000, "clock", None)),
        ("1:06:46:20", (110780, "clock", None)),
        ("4 March 2024", (MARCH, "date", None)),
        ("1970-01-01", (0, "date", None)),
        ("04.03.2024 07:30", (MARCH + 27000, "datetime", None)),
        (np.datetime64("2024-03-04T07"), (MARCH + 25200, "datetime", None)),
        ("2024-03-04 07:30+01:00", (MARCH + 23400, "datetime", "UTC+01:00")),
    ],
)
def test_a_time(given, moment):
    assert times.parse(given, "start") == moment


@pytest.mark.parametrize("given", ["", "soon", "7h75", "2024-13-45", "07:15:30:12"])
def test_what_is_no_time_names_the_flag(given):
    with pytest.raises(InputError, match=r"--end .* is not a time"):
        times.parse(given, "end")


def test_a_date_of_unclear_order_offers_both():
    with pytest.raises(InputError, match="day or the month first") as caught:
        times.parse("04/03/2024 07:30", "start")
    offered = [choice.options["start"] for choice in caught.value.choices]
    assert offered == ["2024-03-04 07:30", "2024-04-03 07:30"]
    assert times.parse("03/04/2024", "start", "mdy").seconds == MARCH


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("m/s", ["m.s-1", "m s**-1", "m·s⁻¹", "metres per second", "meter second^-1", "m/sec"]),
        ("km/h", ["km h-1", "km.hr-1", "kilometers/hour"]),
        ("kn", ["knots", "kt"]),
    ],
)
def test_spellings_of_a_speed(unit, spellings):
    assert {units.recognise(text, "speed") for text in spellings} == {unit}

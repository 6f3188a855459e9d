"""Bare numbers for --start and --end."""

import pytest

from tests.readers.traffic import EPOCH, loops, one
from wavefill import InputError


def starting(first):
    return loops(60).assign(time=lambda rows: rows.time + first)


@pytest.mark.parametrize(
    ("first", "bound", "message"),
    [
        (EPOCH, {"start": "0730"}, "--start 0730 .* Write 07:30"),
        (EPOCH, {"end": "1730"}, "--end 1730 .* Write 17:30"),
        (EPOCH, {"start": 90}, "seconds since 1970"),
        (7 * 3600, {"start": "730"}, "Write 7:30, or 730s"),
        (0, {"start": "0730"}, "Write 07:30, or 730s"),
    ],
)
def test_a_clock_time_without_its_colon(first, bound, message):
    with pytest.raises(InputError, match=message):
        one(starting(first), **bound)


@pytest.mark.parametrize(
    ("first", "start", "periods"),
    [(0, "1200", 40), (300, "100", 60), (7 * 3600, "730s", 60), (EPOCH, EPOCH + 600, 50)],
)
def test_seconds_stay_seconds(first, start, periods):
    assert len(one(starting(first), start=start)) == 4 * periods

"""A field's times: counted in seconds, stored without a zone, and shown on the zone's clock."""

import datetime
import re
import zoneinfo

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame

_OFFSET = re.compile(r"(?:UTC)?([-+]\d\d:?\d\d)")


def to_seconds(times: np.ndarray) -> Floats:
    """Times as the seconds that wavefill counts in."""
    if times.dtype.kind == "M":
        return times.astype("datetime64[us]").astype(np.int64) / 1e6
    return times.astype(float)


def from_seconds(seconds: Floats, frame: Frame) -> np.ndarray:
    """Times as the user has them: datetimes (NaT for NaN), or seconds."""
    if not frame.datetimes:
        return seconds
    return np.round(seconds * 1e6).astype("datetime64[us]").astype("datetime64[ns]")


def zone_of(name: str | None) -> datetime.tzinfo:
    """The zone named like `Europe/Paris` or `UTC+01:00`. With no name, times stay as they are."""
    if not name or name == "UTC":
        return datetime.UTC
    if offset := _OFFSET.fullmatch(name):
        return datetime.datetime.strptime(offset[1], "%z").tzinfo or datetime.UTC
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"The time zone {name!r} is unknown. Install or upgrade tzdata.") from None


def on_clock(times: np.ndarray, zone: str | None) -> list[datetime.datetime]:
    """Datetimes in the zone, or without one if none is named."""
    moments = times.astype("datetime64[us]").tolist()
    if not zone:
        return moments
    local = zone_of(zone)
    return [moment.replace(tzinfo=datetime.UTC).astimezone(local) for moment in moments]

"""Giving each reading what is known of its station or segment: its place, road and direction."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.columns.site_columns import POINTS
from wavefill.readers.detectors import corridor, segments, site_tables
from wavefill.readers.files.listing import short
from wavefill.readers.road.direction import bearing_of
from wavefill.readers.tables.rows import Codes, Reading, Rows


def join(rows: Rows, reading: Reading) -> None:
    """Join the rows with the table of their sites, and drop those that it leaves out."""
    decided = reading.decided
    if decided.versions is None:
        decided.versions = site_tables.load(reading)
    versions = decided.versions
    if reading.layout.local_times:
        segments.localise(rows, reading, versions)
    if versions.empty:
        _check_placed(rows, reading)
        return
    if decided.sites is None:
        decided.sites = _current(versions, rows, reading)
    sites, row = decided.sites, site_tables.rows_of(decided.sites, reading.codes["station"].labels)

    def column(role: str, blank: object = np.nan) -> np.ndarray:
        return np.append(sites[role].to_numpy(), [blank])[row][rows["station"]]

    if not rows.axis and "from" not in rows:
        listed = (row >= 0)[rows["station"]]
        rows.keep(listed, "station not in the table of stations", "Check --stations.")
        if corridor.needs_chaining(sites, reading):
            decided.chained = True
            segments.add_lengths(rows, reading, versions, sites)
        for role in _way(sites, reading):
            rows[role] = column(role)
            reading.layout.roles[role] = reading.layout.about[role]
        named = naming.rank(reading.layout.roles["station"], "segment") is not None
        if named and "position" in rows and "length" in sites:
            rows["length"] = column("length")
            reading.layout.roles["length"] = reading.layout.about["length"]
        _check_placed(rows, reading)
    rows.keep(column("chosen", sites["chosen"].all()), "not selected by --where", "Check --where.")
    if "type" in sites and "ML" in set(sites["type"]) and _takes_main_line(reading):
        rows.keep(column("type", "ML") == "ML", "not on the main line")
    for role in ("road", "direction", "lane"):
        # A station whose lanes each have a row in the table is itself of no one lane.
        single = role != "lane" or role not in sites or _has_one(versions, "lane")
        if role in sites and role not in rows and single and not decided.chained:
            codes = reading.codes.setdefault(role, Codes()).encode(pa.array(sites[role], "string"))
            rows[role] = np.append(codes, [-1]).astype(np.int32)[row][rows["station"]]
            reading.layout.roles[role] = reading.layout.about[role]


def _takes_main_line(reading: Reading) -> bool:
    """Whether ramps are still to be left out. The files of PeMS say for themselves."""
    asked = any("type" in name.lower() for name in reading.options.conditions())
    return not asked and reading.tables[0].format != "PeMS"


def _has_one(versions: pd.DataFrame, role: str) -> bool:
    return bool(versions.groupby("id")[role].nunique().max() <= 1)


def _current(versions: pd.DataFrame, rows: Rows, reading: Reading) -> pd.DataFrame:
    """The sites as they were in the middle of the readings."""
    if "direction" in versions and (way := bearing_of(str(reading.options.direction))) is not None:
        # An id that both carriageways use means the station of the one that is asked for.
        asked = versions["direction"].fillna("").map(bearing_of) == way
        versions = versions[asked | ~versions["id"].isin(versions["id"][asked])]
    times = rows["time"][:: rows.size // 100_000 + 1]
    sites = site_tables.at_time(versions, float(np.nanmedian(np.nan_to_num(times))))
    if "position" in versions and not _has_one(versions[versions["chosen"]], "position"):
        if "since" in versions and versions["since"].nunique() > 1:
            reading.log.assume(
                f"Some stations have moved. They are placed as in {sites['table'].mode()[0]}, "
                "which held in the middle of the readings; see --stations."
            )
        elif "position" not in rows:
            reading.log.doubt(
                f"The table of stations gives some ids of {reading.name} several positions, of "
                "which the first is used. Choose its rows with --where."
            )
    return sites


def _way(sites: pd.DataFrame, reading: Reading) -> tuple[str, ...]:
    """The roles that say where the sites are."""
    ways = [("from", "to"), *POINTS]
    if reading.options.route is not None:
        ways = [*ways[2:], *ways[:2]]
    found = (way for way in ways if set(way) <= set(sites) and sites[way[0]].notna().any())
    return () if reading.decided.chained else next(found, ())


def _check_placed(rows: Rows, reading: Reading) -> None:
    if rows.axis or "from" in rows or reading.decided.chained:
        return
    example = "".join(f", like {name[:40]!r}" for name in reading.codes["station"].labels[:1])
    tried = " or ".join(short(table.name) for table in reading.site_tables[:3])
    cause = f"{tried} does not place them" if tried else "does not say where they are"
    raise InputError(
        f"{reading.name} names stations or segments{example}, but {cause}. Pass --stations with a "
        "table of their ids and positions: the station metadata of PeMS, the TMC_Identification "
        "file of NPMRDS, or the network or additional file of SUMO. If the table itself has "
        "positions, name them with --position, or give their unit with --position-unit."
    )

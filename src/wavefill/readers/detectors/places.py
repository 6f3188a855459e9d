"""What detectors and segments say of the road: its sites, their names and its course."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wavefill.core.arrays import Ints
from wavefill.core.records import Places, Records, Site
from wavefill.readers.detectors import pooling, site_tables
from wavefill.readers.road.trips import starts_of
from wavefill.readers.tables.rows import Reading, Rows


def number_sites(rows: Rows, reading: Reading, first: int) -> Ints:
    """The source number of each station's code, from `first`. A feed keeps its codes."""
    size = len(reading.codes["station"].labels)
    used = np.bincount(rows["station"] + 1, minlength=size + 1)[1:] > 0
    numbers = np.arange(size) if reading.chunked else np.cumsum(used) - 1 + first
    return np.append(numbers, -1).astype(np.int32)


def describe(rows: Rows, reading: Reading, numbers: Ints) -> Places:
    """The sites of the rows, whose lanes are not yet pooled."""
    firsts = np.flatnonzero(starts_of(rows["station"]) & (rows["station"] >= 0))
    codes, ids = rows["station"][firsts], reading.codes["station"].labels
    known = pd.DataFrame() if reading.decided.sites is None else reading.decided.sites
    table = known.reset_index(drop=True).reindex(site_tables.rows_of(known, ids)[codes])
    table = table.reindex(columns=[*{*table, "lanes", "aadt", "facility"}]).set_axis(codes)
    table["position"] = rows["position"][firsts]
    table["length"] = rows["length"][firsts] if "length" in rows else 0.0
    # NPMRDS counts both carriageways, unless the facility is of type 1: a one-way road.
    table.loc[table["facility"] > 1, ["lanes", "aadt"]] /= 2
    if (seen := pooling.lane_counts(rows, rows.get("flow", rows["value"]))) is not None:
        table["lanes"] = table["lanes"].where(seen[codes] == 0, seen[codes])
    names = {code: ids[code] for code in codes}
    if "detector" in rows:
        joined = pd.Series(rows["detector"]).groupby(rows["station"]).unique()
        names = {code: "+".join(ids[one] for one in sorted(joined[code])) for code in codes}
    sites = {
        int(numbers[site.Index]): Site(
            names[site.Index],
            site.position,
            site.length,
            int(np.ceil(site.lanes)) if site.lanes > 0 else None,
            site.aadt if site.aadt > 0 else None,
        )
        for site in table.itertuples()
    }
    table = table.sort_values("position")
    return Places(sites, _landmarks(table), _course(table))


def _landmarks(table: pd.DataFrame) -> tuple[tuple[float, str], ...]:
    """A station's name is that of its place. A segment's is that of the junction it leads to."""
    if "name" not in table:
        return ()
    named = table[table["name"].fillna("") != ""].drop_duplicates("name")
    ends = named["position"] + named["length"] / 2
    return tuple(zip(ends.tolist(), named["name"].tolist(), strict=True))


def _course(table: pd.DataFrame) -> tuple[tuple[float, float, float], ...]:
    sides = {"start ": -0.5, "end ": 0.5} if "start longitude" in table else {"": 0.0}
    points = np.concatenate(
        [
            np.c_[
                table["position"] + share * table["length"],
                table.reindex(columns=[f"{side}longitude", f"{side}latitude"]),
            ]
            for side, share in sides.items()
        ]
    )
    points = points[(np.abs(points[:, 2]) <= 90) & (np.abs(points[:, 1]) > 0)]
    points = points[np.unique(points[:, 0].round(), return_index=True)[1]]
    return tuple(map(tuple, points.tolist())) if len(points) > 1 else ()


def mark_imputed(records: Records, imputed: Ints) -> Records:
    """The records, given the source of each reading of their day that was left out as imputed."""
    if records.source is None or not len(imputed):
        return records
    sites, size = dict(records.places.sites), max(records.places.sites, default=0) + 2
    lost, kept = (np.bincount(part + 1, minlength=size)[1:] for part in (imputed, records.source))
    for number, site in sites.items():
        if lost[number] > kept[number]:
            total = lost[number] + kept[number]
            reason = f"{lost[number]:,} of its {total:,} readings are flagged as imputed"
            sites[number] = replace(site, health="imputed", reason=reason)
    return replace(records, places=replace(records.places, sites=sites))

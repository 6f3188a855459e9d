"""Tables of stations and segments: finding them, joining them by an id, and their versions."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns import naming
from wavefill.readers.columns.layout import choose_layout
from wavefill.readers.columns.site_columns import TEXTS, length_unit, site_roles
from wavefill.readers.files.listing import on_disk, short
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.extract import date_in_name, finite
from wavefill.readers.tables.rows import Codes, Reading, comparable
from wavefill.readers.tables.table import Batch, Table, of_frame

#: The names of files that are looked for beside readings that do not say where they are.
_WELL_KNOWN = re.compile(
    r"_meta|_identification|\.(net|add|det)\.xml$|^(station|detector|sensor|segment)s\.|_locations\."
)
_PLACES = {"position", "longitude", "x", "from", "length", "start longitude", "start x"}
_ID = re.compile(r"(id|code|no|nr|number|name|key)$")


def is_site_table(table: Table) -> bool:
    """Whether a table says where stations or segments are, and has no measurements."""
    if table.roles is not None:
        return False
    roles = site_roles(table)
    measured = {*naming.candidates(table, "time"), *naming.candidates(table, "speed")}
    return bool(_PLACES & set(roles)) and measured <= set(roles.values())


def lay_out(
    table: Table,
    options: ReadOptions,
    log: ReadLog,
    others: Sequence[Table] = (),
    among: Sequence[Table] = (),
) -> Reading:
    """The reading of a table, with the tables of its sites: given, `among` the input or beside."""
    placed = bool(_PLACES & set(site_roles(table) if table.roles is None else table.roles))
    asked = _given(options) or list(among)
    sites = asked or ([] if placed else _beside(table))
    keyed = options
    if sites and options.station is None and table.roles is None:
        usual = [*naming.candidates(table, "station"), *naming.candidates(table, "segment")]
        names = naming.candidates(table, "station") if placed else [*usual, *_ids(table, sites[0])]
        scores = {name: max(_key(site, table, name)[0] for site in sites) for name in names}
        if any(scores.values()):
            keyed = replace(options, station=max(scores, key=scores.__getitem__))
    layout = choose_layout(table, keyed, [*others, *sites])
    return Reading([table], layout, options, log, site_tables=sites, sites_given=bool(asked))


def open_given(given: object, keyword: str) -> Table:
    """The table that an option gives, as a path or as a DataFrame."""
    if isinstance(given, str | os.PathLike):
        return formats.open_table(on_disk(Path(given).expanduser()), ReadOptions(), ReadLog())
    if not hasattr(given, "columns"):
        raise InputError(f"{keyword} takes a path or a DataFrame.")
    return of_frame(given, f"The table of {keyword}")


def _given(options: ReadOptions) -> list[Table]:
    if options.stations is None:
        return []
    table = open_given(options.stations, "stations")
    if len(table.names) < 2 or not _PLACES & set(site_roles(table)):
        raise InputError(
            f"{table.name} is not a table of stations: it needs a column of ids and one of "
            f"positions, or of the lengths of segments. It has {naming.listed(table)}."
        )
    return [table]


def _beside(table: Table) -> list[Table]:
    found = []
    for file in table.file.neighbours() if table.file else []:
        if _WELL_KNOWN.search(file.basename) and file.name != table.name:
            with suppress(InputError):  # Nobody asked for this file.
                found.append(formats.open_table(file, ReadOptions(), ReadLog()))
    return list(filter(is_site_table, found))


def _ids(table: Table, other: Table) -> list[str]:
    """The columns that may name sites: by their own names, or by being in the other table too."""
    usual = [*naming.candidates(table, "station"), *naming.candidates(table, "segment")]
    rest = [
        name
        for name in table.names
        if _ID.search(naming.key(name)) or naming.find(other, name) or name == table.names[0]
    ]
    taken = [naming.candidates(table, role) for role in ("time", "lane", "road", "direction")]
    return list(dict.fromkeys([*usual, *(n for n in rest if not any(n in some for some in taken))]))


def _key(sites: Table, table: Table, name: str) -> tuple[int, str]:
    """How many of the first ids of a column a table of sites has, and in which of its columns."""
    names = sorted(_ids(sites, table), key=lambda other: naming.key(other) != naming.key(name))
    wanted = set(map(comparable, filter(None, table.sample[name])))
    codes = {other: Codes() for other in names}
    for batch in sites.batches(dict.fromkeys(names, False)) if names else ():
        for other in names:
            codes[other].encode(batch[other])
    scores = [(len(wanted & set(map(comparable, codes[n].labels))), n) for n in names]
    return max(scores, key=lambda score: score[0], default=(0, ""))


def load(reading: Reading) -> pd.DataFrame:
    """A row for each site and version of it, and a column for each role.

    `id` is the site's, and `chosen` says whether `--where` lets it in.
    """
    first, layout = reading.tables[0], reading.layout
    ids = reading.codes["station"].labels
    known = replace(first, sample=first.sample | {layout.roles["station"]: ids})
    described = layout.about | {"id": layout.roles["station"]}
    keys = [(*_key(table, known, described["id"]), table) for table in reading.site_tables]
    keys.sort(key=lambda found: -found[0])
    # Tables of the same kind as the one that knows most ids are its other versions or districts.
    frames = [
        _from_table(table, key, reading)
        for count, key, table in keys
        if count and _PLACES & set(site_roles(table)) == _PLACES & set(site_roles(keys[0][2]))
    ]
    if not reading.first_rows:
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    own = _frame(first, reading.first_rows, described)
    if not frames:
        _adopt(first, layout.about, reading)
        return own.assign(chosen=True)
    listed = pd.concat(frames, ignore_index=True)
    return listed.merge(own[["id", *own.columns.difference(listed.columns)]], "left", on="id")


def _from_table(table: Table, key: str, reading: Reading) -> pd.DataFrame:
    roles = site_roles(table)
    conditions = {
        name: values
        for given, values in reading.options.conditions().items()
        if (name := naming.find(table, given)) and not naming.find(reading.tables[0], given)
    }
    wanted = {name: role not in TEXTS for role, name in roles.items()}
    batches = list(table.batches(wanted | dict.fromkeys([key, *conditions], False)))
    frame = _frame(table, batches, roles | {"id": key}).assign(chosen=True)
    for name, values in conditions.items():
        codes = Codes()
        found = np.concatenate([codes.encode(batch[name]) for batch in batches])
        frame["chosen"] &= np.isin(found, codes.among([*values, *",".join(values).split(",")]))
        if not frame["chosen"].any():
            raise codes.no_such(
                f"No row of {short(table.name)} has {name}={values[0]}.", name, reading.options
            )
    if "since" not in frame and (day := date_in_name(table.name)):
        frame["since"] = pd.Timestamp(day).timestamp()
    if table.name not in reading.log.sources:
        reading.log.sources.append(table.name)
    _adopt(table, roles, reading)
    return frame.assign(table=short(table.name))


def _adopt(table: Table, roles: dict[str, str], reading: Reading) -> None:
    """Note the names and units of the columns that describe the sites."""
    reading.layout.about = roles | reading.layout.about
    for name in (roles[role] for role in ("position", "from", "length") if role in roles):
        if unit := length_unit(table, name):
            reading.layout.units.setdefault(name, unit)


def _frame(table: Table, batches: Sequence[Batch], roles: dict[str, str]) -> pd.DataFrame:
    columns = {}
    for role, name in roles.items():
        if role in (*TEXTS, "id"):
            codes = Codes()
            found = np.concatenate([codes.encode(batch[name]) for batch in batches])
            labels = _one_spelling(codes.labels) if role in ("road", "direction") else codes.labels
            columns[role] = np.array([*labels, ""], object)[found]
        else:
            columns[role] = np.concatenate([finite(table, batch, name, False) for batch in batches])
    for role in columns.keys() & {"since", "until"}:
        moments = pd.to_datetime(columns[role], utc=True, errors="coerce", format="mixed")
        columns[role] = (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    return pd.DataFrame(columns)


def _one_spelling(labels: list[str]) -> list[str]:
    """The labels, with `I-5` and `i5` both spelt as the first of them is."""
    firsts = {naming.key(text) or text: text for text in reversed(labels)}
    return [firsts[naming.key(text) or text] for text in labels]


def at_time(versions: pd.DataFrame, time: float) -> pd.DataFrame:
    """For each id, the latest version that has begun by a time, or else the first to come.

    `active` says whether it holds at that time.
    """
    since, until = (versions.reindex(columns=[role])[role] for role in ("since", "until"))
    ranked = versions.assign(
        active=~(since > time) & ~(until <= time), coming=since > time, age=(time - since).abs()
    )
    ranked = ranked.sort_values(["coming", "age", "chosen"], ascending=[True, True, False])
    return ranked.drop_duplicates("id").sort_index().set_index("id")


def rows_of(sites: pd.DataFrame, ids: Iterable[str]) -> np.ndarray:
    """The row of each id, or -1; and a last -1 for a blank. 007 is 7 if there is no other."""
    exact = {name: row for row, name in enumerate(sites.index)}
    loose = {comparable(name): row for name, row in exact.items()}
    return np.array([*(exact.get(name, loose.get(comparable(name), -1)) for name in ids), -1])

"""Positions that restart on each link, to distance along a chain of links.

A vehicle that passes from one link to the next shows how far apart their starts are.
"""

import shlex
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wavefill.core.arrays import Ints
from wavefill.core.errors import Choice, InputError
from wavefill.readers.road.trips import starts_of, usual_interval
from wavefill.readers.tables.rows import Reading, Rows

#: One chain of links is the clear choice with so many times the rows of the next.
_CLEAR = 4
#: Two positions that differ by fewer metres than this may be the same.
_SLACK = 20.0
_SAMPLE = 500_000


class Move(NamedTuple):
    """How often vehicles pass from one link to another, and how far apart their starts are."""

    times: int
    offset: float
    #: How far a vehicle drives meanwhile, which bounds the error of the offset.
    driven: float


Moves = dict[tuple[int, int], Move]


def adopt_roads(rows: Rows, reading: Reading) -> None:
    """Take a column of roads as one of links, if vehicles drive from one into the next."""
    if not {"road", "vehicle", "position"} <= rows.keys() or "link" in rows:
        return
    if reading.travel.roads_are_links is None:
        order = np.lexsort((rows["time"][:_SAMPLE], rows["vehicle"][:_SAMPLE]))
        time, who, road = (rows[role][order] for role in ("time", "vehicle", "road"))
        pause = np.diff(time)[(np.diff(who) == 0) & (np.diff(road) != 0) & (who[1:] >= 0)]
        passed = np.count_nonzero((pause > 0) & (pause < 3 * usual_interval(time, who)))
        # Runs of a model, which use the same ids at the same times, change back and forth.
        visits = len(np.unique(np.c_[who, road], axis=0)) if passed else 0
        reading.travel.roads_are_links = bool(
            0 < len(pause) < 2 * passed and len(pause) < 1.5 * visits
        )
    if reading.travel.roads_are_links:
        rows["link"], reading.codes["link"] = rows.pop("road"), reading.codes["road"]


def chain_links(rows: Rows, reading: Reading) -> None:
    """Join links end to end as vehicles drive them, and drop the rows on others."""
    if reading.travel.links is None:
        reading.travel.links = _offsets(rows, reading)
    link, offsets = rows.pop("link"), reading.travel.links
    if not offsets:
        return
    shift = np.array([offsets.get(label, np.nan) for label in reading.codes["link"].labels])
    rows["position"] = rows["position"] + np.r_[shift, np.nan][link]
    rows.keep(~np.isnan(rows["position"]), "off the road")
    reading.facts["road"] = f"{len(offsets)} links end to end" if len(offsets) > 1 else "one link"
    if len(offsets) > 1:
        names = list(offsets) if len(offsets) < 7 else [*list(offsets)[:5], "…"]
        reading.log.assume(
            f"Positions restart on each link, so {len(offsets)} links are put end to end as "
            f"vehicles drive them: {', '.join(names)}; see --link."
        )


def _offsets(rows: Rows, reading: Reading) -> dict[str, float] | None:
    """Where each link of the busiest chain starts; nothing if positions need no chaining.

    None if no vehicle has yet shown which it is, as at the start of a feed.
    """
    tally, labels = reading.tally("link", rows["link"]), reading.codes["link"].labels
    moves = _moves(rows) if "vehicle" in rows else {}
    if len(tally) < 2 or _run_on(rows, moves):
        return {} if moves else None
    left = {reading.codes["link"].numbers[label]: count for label, count in tally.items()}
    chains: list[tuple[dict[str, float], int]] = []
    while left and len(chains) < 8:
        chain = _chain(next(iter(left)), moves, set(left))
        chains.append(({labels[link]: at for link, at in chain.items()}, sum(map(left.pop, chain))))
    chains.sort(key=lambda item: -item[1])
    if len(chains) == 1 or chains[0][1] >= _CLEAR * chains[1][1]:
        return chains[0][0]
    column = reading.layout.roles.get("link") or reading.layout.roles["road"]
    offered = {",".join(chain): count for chain, count in chains}
    listed = (
        f"--where {shlex.quote(f'{column}={one}')} ({n:,} rows)" for one, n in offered.items()
    )
    cause = "which no one chain of them joins" if moves else "and no vehicle passes between them"
    raise InputError(
        f"{reading.name} covers several roads: its positions restart on the links of column "
        f"{column!r}, {cause}. Choose one: {', '.join(listed)}. If the positions are all along one "
        "road, pass --link none.",
        choices=[
            Choice(", ".join(chain), reading.options.choosing(column, ",".join(chain)))
            for chain, _ in chains
        ],
    )


def _run_on(rows: Rows, moves: Moves) -> bool:
    """Whether positions count from one origin: as vehicles show, or as no two links overlap."""
    if moves:
        smooth = (one for one in moves.values() if abs(one.offset) < _SLACK + one.driven / 2)
        return sum(one.times for one in smooth) > 0.95 * sum(one.times for one in moves.values())
    link, position = rows["link"][:_SAMPLE] + 1, rows["position"][:_SAMPLE]
    low, high = np.full(link.max() + 1, np.inf), np.full(link.max() + 1, -np.inf)
    np.minimum.at(low, link, position)
    np.maximum.at(high, link, position)
    return bool((high - low)[1:].clip(0).sum() < 1.1 * np.ptp(position))


def _moves(rows: Rows) -> Moves:
    link, time, position, who = (rows[role] for role in ("link", "time", "position", "vehicle"))
    at = np.flatnonzero((link[1:] != link[:-1]) & (who[1:] == who[:-1]) & (who[1:] >= 0))
    span = time[at + 1] - time[at]
    at = at[(link[at] >= 0) & (link[at + 1] >= 0) & (span <= 5 * usual_interval(time, who))]

    def velocity(first: Ints) -> np.ndarray:
        """Over the step from each row to the next; 0 unless that is one vehicle's on one link."""
        first, last = first.clip(0), (first + 1).clip(max=rows.size - 1)
        fine = (link[first] == link[last]) & (who[first] == who[last]) & (time[first] < time[last])
        return (position[last] - position[first]) / np.where(fine, time[last] - time[first], np.inf)

    before, after = velocity(at - 1), velocity(at + 1)
    speed = (before + after) / np.where(before * after != 0, 2, 1)
    if "speed" in rows:
        said = np.where(speed < 0, -1, 1) * (rows["speed"][at] + rows["speed"][at + 1]) / 2
        speed = np.where(np.isnan(said), speed, said)
    driven = speed * (time[at + 1] - time[at])
    offset = position[at] + driven - position[at + 1]
    found: dict[tuple[int, int], list[int]] = {}
    for index, pair in enumerate(zip(link[at].tolist(), link[at + 1].tolist(), strict=True)):
        found.setdefault(pair, []).append(index)
    return {
        pair: Move(len(own), float(np.median(offset[own])), float(np.abs(driven[own]).mean()))
        for pair, own in found.items()
    }


def _chain(seed: int, moves: Moves, free: set[int]) -> dict[int, float]:
    """The links that most vehicles take to and from one, in order, each with where it starts."""
    chain, ranked = [seed], sorted(moves, key=lambda pair: -moves[pair].times)
    free = free - {seed}
    for pairs in (ranked, [pair[::-1] for pair in ranked]):  # Onwards, and then back.
        while onward := [to for start, to in pairs if start == chain[-1] and to in free]:
            free.remove(onward[0])
            chain.append(onward[0])
        chain.reverse()
    starts = {chain[0]: 0.0}
    for link, following in pairwise(chain):
        starts[following] = starts[link] + moves[link, following].offset
    # Short links within the chain: those that most fixes skip, and a junction's other lanes.
    for one, link in ranked:
        if one in starts and link in free:
            start = starts[one] + moves[one, link].offset
            for other, move in ((to, moves[link, to]) for to in chain if (link, to) in moves):
                fits = abs(start + move.offset - starts[other]) < _SLACK + move.driven / 2
                if fits and abs(move.offset) < 3 * _SLACK + 1.5 * move.driven:
                    starts.setdefault(link, start)
    return starts


def refuse_restarts(rows: Rows, reading: Reading) -> None:
    """Refuse vehicles that go back to the start of the road and drive on, if no links say why."""
    time, position, who = (rows[role][:_SAMPLE] for role in ("time", "position", "vehicle"))
    usual = usual_interval(time, who)
    within = (np.diff(who) == 0) & (who[1:] >= 0) & (np.diff(time) <= 2 * usual)
    step = np.diff(position) * within
    if not step.any():
        return
    way = 1 if np.count_nonzero(step > 0) >= np.count_nonzero(step < 0) else -1
    step, position = way * step, way * position
    near = _SLACK + 2 * np.quantile(np.abs(step[step != 0]), 0.7)
    before, back, after = step[:-2], step[1:-1], step[2:]
    restarts = (
        (back < -2.5 * _SLACK) & (before > 0) & (after > 0) & (np.maximum(before, after) < near)
    )
    restarts &= position[2:-1] < position.min() + near
    firsts = time[starts_of(who)]
    ring = len(firsts) > 1 and np.ptp(firsts) <= 2 * usual and restarts.sum() > 0
    if ring and np.ptp(position[1:-2][restarts]) < near:
        return  # The same vehicles go round and round.
    if restarts.sum() >= max(2, 0.2 * len(firsts)):
        table, used = reading.tables[0], reading.layout.roles.values()
        names = [
            name for name in table.names if name not in used and _are_labels(table.sample[name])
        ]
        raise InputError(
            f"The vehicles of {reading.name} jump back to the start of the road {restarts.sum():,} "
            "times and drive on, so positions seem to restart on each link. Name the column of "
            f"links with --link{''.join(f', perhaps {name!r}' for name in names[:1])}, or another "
            "column with --position. If the road is a ring, pass --link none.",
            choices=[
                *(Choice(f"Column {name!r} names the links", {"link": name}) for name in names),
                Choice("There is one road, which is a ring", {"link": "none"}),
            ],
        )


def _are_labels(cells: list[str]) -> bool:
    return 0 < len(set(cells)) <= max(1, len(cells) / 4) and any(cells)

"""Simulators' positions, which restart on each link, to distance along a chain of links."""

from itertools import pairwise

import numpy as np

from wavefill.core.errors import InputError
from wavefill.readers.tables.rows import Reading, Rows, choices


def chain_links(rows: Rows, reading: Reading) -> None:
    """Join links end to end as vehicles drive them, and drop the rows on others."""
    offsets = reading.travel.links = reading.travel.links or _offsets(rows, reading)
    labels = reading.codes["link"].labels
    shift = np.array([offsets.get(label, np.nan) for label in labels] + [np.nan])
    rows["position"] = rows["position"] + shift[rows.pop("link")]
    rows.keep(~np.isnan(rows["position"]), "off the road")
    reading.facts["road"] = f"{len(offsets)} links end to end" if len(offsets) > 1 else "one link"


def _offsets(rows: Rows, reading: Reading) -> dict[str, float]:
    """Where each link of the busiest chain starts."""
    tally, labels = reading.tally("link", rows["link"]), reading.codes["link"].labels
    steps = _steps(rows) if "vehicle" in rows and len(tally) > 1 else {}
    chains: list[tuple[list[int], int]] = []
    left = dict(tally)
    while left and len(chains) < 6:
        chain = _chain(labels.index(next(iter(left))), steps, {labels.index(key) for key in left})
        chains.append((chain, sum(left.pop(labels[link]) for link in chain)))
    chains.sort(key=lambda item: -item[1])
    if not chains or (len(chains) > 1 and chains[0][1] < 4 * chains[1][1]):
        option = f"--where {reading.layout.roles['link']}="
        listed = {",".join(labels[link] for link in chain): count for chain, count in chains}
        raise InputError(
            f"{reading.name} covers several roads, and has no coordinates. "
            f"Choose one: {choices(option, listed)}."
        )
    chain = chains[0][0]
    offsets = {chain[0]: 0.0}
    for link, following in pairwise(chain):
        offsets[following] = offsets[link] + steps[link, following][1]
    for (link, following), (_, length) in steps.items():  # Short links that most fixes skip.
        rejoins = any((following, later) in steps for later in chain)
        if link in chain and following not in offsets and rejoins:
            offsets[following] = offsets[link] + length
    return {labels[link]: offset for link, offset in offsets.items()}


def _steps(rows: Rows) -> dict[tuple[int, int], tuple[int, float]]:
    """For each move between two links: how often it is made, and the offset between them."""
    link, time, position, who = (rows[role] for role in ("link", "time", "position", "vehicle"))
    at = np.flatnonzero((link[1:] != link[:-1]) & (who[1:] == who[:-1]))
    at = at[(at > 0) & (link[at] >= 0) & (link[at + 1] >= 0)]
    if "speed" in rows:
        speed = (rows["speed"][at] + rows["speed"][at + 1]) / 2
    else:
        steady = (link[at - 1] == link[at]) & (who[at - 1] == who[at]) & (time[at] > time[at - 1])
        span = np.where(steady, time[at] - time[at - 1], np.inf)
        speed = (position[at] - position[at - 1]) / span
    apart = position[at] + np.nan_to_num(speed) * (time[at + 1] - time[at]) - position[at + 1]
    found: dict[tuple[int, int], list[float]] = {}
    for one, other, length in zip(link[at].tolist(), link[at + 1].tolist(), apart, strict=True):
        found.setdefault((one, other), []).append(length)
    return {pair: (len(lengths), float(np.median(lengths))) for pair, lengths in found.items()}


def _chain(seed: int, steps: dict[tuple[int, int], tuple[int, float]], free: set[int]) -> list[int]:
    """The links that most vehicles take to and from one."""
    chain, ranked = [seed], sorted(steps, key=lambda pair: -steps[pair][0])
    free = free - {seed}
    for moves in (ranked, [pair[::-1] for pair in ranked]):  # Onwards, and then back.
        while onward := [to for start, to in moves if start == chain[-1] and to in free]:
            free.remove(onward[0])
            chain.append(onward[0])
        chain.reverse()
    return chain

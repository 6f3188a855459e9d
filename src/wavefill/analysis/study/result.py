"""What `wavefill.study` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from wavefill.analysis.study import TABLES
from wavefill.core.records import Frame, Places, ReadLog

if TYPE_CHECKING:
    from wavefill.analysis.study.typical import Diagrams


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A corridor's tables, in the field's units and in seconds. One that does not apply is empty.

    `wavefill.save` writes them as a page, a workbook or CSV files.
    """

    #: A row for each date.
    days: pd.DataFrame
    #: A row for each recurring bottleneck, the worst first.
    bottlenecks: pd.DataFrame
    #: A row for each time of day, in each period if two are compared.
    travel_times: pd.DataFrame
    #: A row for each segment, with LOTTR and TTTR.
    reliability: pd.DataFrame
    #: A row for each measure that is compared between the two periods.
    change: pd.DataFrame
    #: A row for each station or segment, with its health.
    stations: pd.DataFrame
    #: A row for each group of days, hour, and stretch of road.
    typical_day: pd.DataFrame
    #: The units, definitions, inputs and cautions: a `topic`, an `item` and its `text`.
    about: pd.DataFrame

    # What the page and the summary need beside the tables. These are not public.
    frame: Frame
    log: ReadLog
    places: Places = field(default_factory=Places)
    #: None where segments form no corridor.
    diagrams: "Diagrams | None" = None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        return {name: getattr(self, name) for name in TABLES}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table):,}" for name, table in self.tables.items())
        return f"<Study with rows in {sizes}>"

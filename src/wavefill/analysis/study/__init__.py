"""A corridor study. Each day's field is reduced to a `Day`, and the tables come from those."""

#: The tables, in the order of a workbook's sheets.
TABLES = (
    *("days", "bottlenecks", "travel_times", "reliability", "change", "stations"),
    *("typical_day", "about"),
)

"""Named columns, read a batch at a time, and the rows that come of them."""

"""Parquet."""

from collections.abc import Iterator

from pyarrow import parquet

from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, parsing
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import SAMPLE_ROWS, Batch, Table, Wanted, as_text, plain


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The table, of which only the columns that are used are ever read."""
    with parsing(file.name), file.seekable() as stream:
        stored = parquet.ParquetFile(stream)
        if not options.where:
            limits.check_rows(file.name, stored.metadata.num_rows)
        first = next(stored.iter_batches(25 * SAMPLE_ROWS, use_threads=False), None)
        sample = {
            name: as_text(plain(first[name]).drop_null()) if first else []
            for name in stored.schema_arrow.names
        }
        size = max(map(len, sample.values()), default=0)
        sample = {name: cells + [""] * (size - len(cells)) for name, cells in sample.items()}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        with parsing(file.name), file.seekable() as stream:
            stored = parquet.ParquetFile(stream)
            for batch in stored.iter_batches(2**19, columns=list(wanted), use_threads=False):
                yield {name: plain(batch[name]) for name in wanted}

    return Table(file.name, "Parquet", sample, batches)

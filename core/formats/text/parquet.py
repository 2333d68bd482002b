"""Parquet, through Arrow. Whatever a column's type, its cells are taken as text."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.cell_grid import CellGrid
from hopmark.core.formats.text.grid import LIST_SEPARATOR, Table

_TEXT = pa.large_string()
_ROWS_PER_BATCH = 8192


def read_parquet(parts: list[bytes], limits: Limits, report: Report) -> Table:
    try:
        files, batches, size = [pq.ParquetFile(pa.BufferReader(part)) for part in parts], [], 0
        if sum(file.metadata.num_rows for file in files) * 4 > limits.max_file_bytes:
            raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
        for batch in (batch for file in files for batch in file.iter_batches(_ROWS_PER_BATCH)):
            batches.append(batch)
            if (size := size + batch.nbytes) > limits.max_file_bytes:
                raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
        table = pa.Table.from_batches(batches, files[0].schema_arrow)
        table.validate(full=True)
        columns, names = table.columns, table.column_names
        header = ["" if name.startswith("__index_level_") else name for name in names]
        index = _pandas_index(table.schema)
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0][:150]
        raise invalid(
            f"The Parquet file is truncated or damaged ({cause}). Copy it again."
        ) from None

    @functools.cache
    def whole_column(number: int) -> pa.Array:
        if number >= len(columns):
            return pa.repeat(pa.scalar("", _TEXT), len(table))
        return _as_text(columns[number].combine_chunks(), header[number], report)

    is_filled = functools.reduce(
        np.logical_or, (c.is_valid().to_numpy() for c in columns), np.zeros(len(table), bool)
    )
    kept = np.flatnonzero(is_filled)
    widths = np.full(len(kept), len(header), np.int32)
    return Table(CellGrid(whole_column, kept, kept + 1, widths, "row"), header, leading=index)


def _pandas_index(schema: pa.Schema) -> list[int]:
    described = schema.pandas_metadata
    listed = described.get("index_columns") if isinstance(described, dict) else None
    names = listed if isinstance(listed, list) else []
    return [schema.names.index(name) for name in names if name in schema.names]


def _as_text(column: pa.Array, name: str, report: Report) -> pa.Array:
    try:
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            items = column.cast(pa.large_list(_TEXT))
            items = pa.LargeListArray.from_arrays(items.offsets, items.values.fill_null(""))
            joined = pc.binary_join(items, pa.scalar(LIST_SEPARATOR, _TEXT))
            return pc.binary_join_element_wise(
                joined, pa.scalar("", _TEXT), pa.scalar(LIST_SEPARATOR, _TEXT)
            )
        if pa.types.is_floating(column.type):
            column = pc.if_else(pc.is_nan(column), None, column)
            numbers = column.drop_null().to_numpy()
            if (numbers == np.floor(numbers)).all() and np.abs(numbers).max(initial=0) < 2**53:
                # Whole numbers, as pandas widens them around a gap.
                column = column.cast(pa.int64())
        return column.cast(_TEXT).fill_null("")
    except pa.ArrowException:
        report.notice(
            f"The column {quoted(name)} holds neither text nor numbers, and was taken as empty."
        )
        return pa.repeat(pa.scalar("", _TEXT), len(column))

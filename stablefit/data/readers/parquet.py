"""Parquet files, by pyarrow."""

from typing import IO, Any

from stablefit.data.readers.in_memory import frame_table
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError


def read_parquet(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{source} is a Parquet file, which needs pyarrow. Install stablefit's extra `parquet`, "
            "or save the data as CSV."
        ) from None
    try:
        metadata = parquet.read_metadata(stream)
        _check_size(source, metadata)
        # As a dictionary, a long text that fills a column is held only once.
        texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
        frame = parquet.ParquetFile(stream, read_dictionary=texts).read(use_threads=False).to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file fails in pyarrow, or in pandas on its metadata, in any way.
        raise InputError(f"{source} is a damaged or incomplete Parquet file. Save it again, or as CSV.") from error
    return frame_table(source, frame)


def _check_size(source: str, metadata: Any) -> None:
    limits.check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    limits.check_limit(source, sum(chunk.num_values for chunk in chunks), limits.MAX_CELLS, "cells")
    limits.check_unpacked(source, sum(chunk.total_uncompressed_size for chunk in chunks), limits.MAX_FILE_BYTES)

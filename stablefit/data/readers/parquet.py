"""Parquet files, read with pyarrow, which is an optional dependency."""

from typing import IO, Any

from stablefit.data.readers.in_memory import frame_table
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_BATCH_ROWS = 1024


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
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        _check_size(source, metadata, chunks)
        frame = _read_table(source, stream, chunks).to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{source} uses a Parquet feature that this pyarrow cannot read. Upgrade pyarrow, or save the data as CSV."
        ) from error
    except Exception as error:  # A damaged file fails in pyarrow, or in pandas on its metadata, in any way.
        raise InputError(f"{source} is a damaged or incomplete Parquet file. Save it again, or as CSV.") from error
    return frame_table(source, frame)


def _read_table(source: str, stream: IO[bytes], chunks: list[Any]) -> Any:
    """Reads the file without letting its text, which can be packed very tightly, fill the memory.

    Text is read as a dictionary, so that a repeated value is held once. pyarrow cannot read delta-encoded text that
    way, so a file that has any is read in batches, which are counted against the limit as they come.
    """
    from pyarrow import Table, parquet

    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    delta_encoded = {chunk.path_in_schema for chunk in texts if "DELTA" in " ".join(chunk.encodings)}
    file = parquet.ParquetFile(stream, read_dictionary=list({chunk.path_in_schema for chunk in texts} - delta_encoded))
    if not delta_encoded:
        return file.read(use_threads=False)
    batches = []
    size = 0
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        size += sum(getattr(column, "indices", column).nbytes for column in batch.columns)
        limits.check_unpacked(source, size, limits.MAX_FILE_BYTES)
        batches.append(batch)
    return Table.from_batches(batches, file.schema_arrow)


def _check_size(source: str, metadata: Any, chunks: list[Any]) -> None:
    limits.check_shape(source, metadata.num_rows, metadata.num_columns)
    limits.check_limit(source, sum(chunk.num_values for chunk in chunks), limits.MAX_CELLS, "cells")
    limits.check_unpacked(source, sum(chunk.total_uncompressed_size for chunk in chunks), limits.MAX_FILE_BYTES)

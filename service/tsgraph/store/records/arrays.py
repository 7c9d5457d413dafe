"""Moving a graph's or a fit's arrays in and out of a bundle, with progress."""

from typing import Any, TypeVar

import polars as pl
from sqlalchemy import Table

from tsgraph import progress
from tsgraph.store.engine.bulk import BATCH_ROWS
from tsgraph.store.records import codec
from tsgraph.store.records.bundles import Bundle, Draft

T = TypeVar("T")


def write_value(draft: Draft, value: Any, stage: str, expected_bytes: int) -> Any:
    """Store the arrays within `value`. Returns the document that describes it."""

    def put(data: bytes) -> int:
        number = draft.add_chunk(data)
        progress.report(stage, number / (number + 1 + max(expected_bytes // codec.CHUNK_BYTES - number, 0)))
        return number

    return codec.pack(value, put)


def read_value(bundle: Bundle, kind: type[T], document: Any, stage: str) -> T:
    """Rebuild the value that `document` describes."""

    def get(number: int) -> bytes:
        progress.report(stage, number / bundle.chunk_count)
        return bundle.chunk(number)

    return codec.unpack(kind, document, get)


def write_rows(draft: Draft, frames: dict[Table, pl.DataFrame], stage: str) -> None:
    """Store each table's rows, which are best given in the order of its key."""
    total, done = sum(frame.height for frame in frames.values()), 0
    for table, frame in frames.items():
        for part in frame.iter_slices(BATCH_ROWS):
            progress.report(stage, done / total)
            draft.add_rows(table, part)
            done += part.height

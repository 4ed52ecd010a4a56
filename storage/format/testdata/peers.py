"""Reads and writes files with pyarrow and DuckDB, for the tests of this package."""

import datetime
import json
import random
import sys
import uuid
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq


def as_json(value: object, of: pa.DataType) -> object:
    """Returns a value of pyarrow with its maps as JSON has them."""
    if isinstance(value, list) and pa.types.is_map(of):
        return {str(key): as_json(item, of.item_type) for key, item in value}
    if isinstance(value, list) and pa.types.is_list(of):
        return [as_json(item, of.value_type) for item in value]
    if isinstance(value, dict) and pa.types.is_struct(of):
        return {field.name: as_json(value[field.name], field.type) for field in of}
    return value


def same_as_json(parquet: str, copy: str, *more: str) -> None:
    """Fails unless both peers find the columns of a JSON file in a Parquet file, and so for each further pair."""
    if more:
        same_as_json(*more)
    with open(copy, encoding="utf-8") as file:
        rows = json.load(file)
    for table in pq.read_table(parquet, page_checksum_verification=True), duckdb.read_parquet(parquet).to_arrow_table():
        for name in rows[0]:
            of = table[name].type
            assert [as_json(value, of) for value in table[name].to_pylist()] == [row[name] for row in rows], name


def describe(parquet: str, arrow: str) -> None:
    """Prints each column's types in DuckDB and pyarrow, and its values in DuckDB."""
    duckdb.sql("SET TimeZone = 'UTC'")
    relation = duckdb.read_parquet(parquet)
    tables = [pq.read_table(parquet), pa.ipc.open_file(arrow).read_all()]
    for table in tables:
        table.validate(full=False)
    for name, of in zip(relation.columns, relation.types, strict=True):
        values = [row[0] for row in relation.select(f'"{name}"::varchar').fetchall()]
        print(name, of, *(table[name].type for table in tables), values[:3], sep=" | ")


def write_arrow(
    table: pa.Table, path: str, new: Callable[..., Any] = pa.ipc.new_file, compression: str | None = None
) -> None:
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, max_chunksize=1500)


def write_types(folder: str) -> None:
    """Writes the types that dealdb itself never does."""
    moment = datetime.datetime(1969, 12, 31, 23, 59, 59, 250000)
    values = {
        "i8": (-128, pa.int8()),
        "u8": (255, pa.uint8()),
        "u16": (65535, pa.uint16()),
        "u32": (2**32 - 1, pa.uint32()),
        "u64": (2**64 - 1, pa.uint64()),
        "half": (2.0**-24, pa.float16()),
        "d9": (Decimal("-1.25"), pa.decimal128(9, 2)),
        "d38": (Decimal("-123456789012345678901234567890.5"), pa.decimal128(38, 1)),
        "d50": (Decimal(f"-{'9' * 45}.5"), pa.decimal256(50, 1)),
        "ms": (moment, pa.timestamp("ms")),
        "ns": (-1, pa.timestamp("ns")),
        "zoned": (moment, pa.timestamp("us", "Europe/Paris")),
        "time_ms": (moment.time(), pa.time32("ms")),
        "time_ns": (moment.time(), pa.time64("ns")),
        "day": (moment.date(), pa.date64()),
        "large": ("é", pa.large_string()),
        "coded": ("x", pa.dictionary(pa.int8(), pa.string())),
        "fixed": (b"ab", pa.binary(2)),
        "uuid": (uuid.UUID(int=1).bytes, pa.uuid()),
        "nothing": (None, pa.null()),
        "list": ([1, None], pa.large_list(pa.int16())),
        "lists": ([[1], [], None], pa.list_(pa.list_(pa.int32()))),
        "map": ([(1, "a"), (2, None)], pa.map_(pa.int32(), pa.string())),
        "struct": ({"b": [True], "t": moment}, pa.struct([("b", pa.list_(pa.bool_())), ("t", pa.timestamp("us"))])),
    }
    table = pa.table({name: pa.array([value, None], of) for name, (value, of) in values.items()})
    pq.write_table(table, f"{folder}/types.parquet")
    pq.write_table(table, f"{folder}/types-v2.parquet", data_page_version="2.0", store_decimal_as_integer=True)
    write_arrow(table, f"{folder}/types.arrow")


def write(folder: str) -> None:
    """Writes the same rows with every codec and encoding."""
    write_types(folder)
    draw = random.Random(1)

    def column(value: Callable[[], object], of: pa.DataType) -> pa.Array:
        return pa.array([None if i % 2000 > 1200 and draw.random() < 0.3 else value() for i in range(5000)], of)

    table = pa.table(
        {
            "n": column(lambda: draw.getrandbits(draw.choice([3, 62])), pa.int64()),
            "i": column(lambda: draw.randrange(-500, 500), pa.int32()),
            "x": column(draw.random, pa.float64()),
            "b": column(lambda: draw.random() < 0.5, pa.bool_()),
            "s": column(lambda: "é" * draw.randrange(100), pa.string()),
            "d": column(lambda: Decimal(draw.randrange(-999, 999)) / 100, pa.decimal128(20, 2)),
            "l": column(lambda: list(range(draw.randrange(4))), pa.list_(pa.int64())),
        }
    )
    write_arrow(table, f"{folder}/bulk.arrow")
    write_arrow(table, f"{folder}/stream.arrows", pa.ipc.new_stream, "zstd")
    write_arrow(table, f"{folder}/lz4.feather", compression="lz4")
    for version in "1.0", "2.0":
        layout = {"data_page_version": version, "data_page_size": 4000, "row_group_size": 3000}
        for codec in "none", "snappy", "gzip", "brotli", "zstd", "lz4":
            path = f"{folder}/{codec}-{version}.parquet"
            pq.write_table(table, path, compression=codec, dictionary_pagesize_limit=2000, **layout)
        delta = {
            "n": "DELTA_BINARY_PACKED",
            "i": "DELTA_BINARY_PACKED",
            "s": "DELTA_BYTE_ARRAY",
            "d": "DELTA_BYTE_ARRAY",
        }
        split = dict.fromkeys("nixd", "BYTE_STREAM_SPLIT") | {"s": "DELTA_LENGTH_BYTE_ARRAY", "b": "RLE"}
        for name, encodings in ("delta", delta), ("split", split):
            path = f"{folder}/{name}-{version}.parquet"
            pq.write_table(table, path, use_dictionary=False, column_encoding=encodings, **layout)
    for version in "v1", "v2":
        duckdb.sql(
            f"COPY (FROM '{folder}/none-1.0.parquet') TO '{folder}/duck-{version}.parquet' (PARQUET_VERSION {version})"
        )


if __name__ == "__main__":
    commands: dict[str, Callable[..., None]] = {"same-as-json": same_as_json, "describe": describe, "write": write}
    commands[sys.argv[1]](*sys.argv[2:])

"""Check that pyarrow and DuckDB read the sample database's files with the right types and values."""

import json
import sys
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import duckdb
from pyarrow import parquet

# For each column of every_type: Arrow's type, DuckDB's, and the value in the first row.
EXPECTED: dict[str, tuple[str, str, object]] = {
    "boolean": ("bool", "BOOLEAN", True),
    "smallint": ("int16", "SMALLINT", 7),
    "integer": ("int32", "INTEGER", 7),
    "bigint": ("int64", "BIGINT", 7),
    "real": ("float", "FLOAT", 1.5),
    "double precision": ("double", "DOUBLE", 0.1),
    "numeric(8,2)": ("decimal128(8, 2)", "DECIMAL(8,2)", Decimal("10.50")),
    "numeric(30,10)": ("decimal128(30, 10)", "DECIMAL(30,10)", Decimal("1.0000000001")),
    "text": ("string", "VARCHAR", "naïve"),
    "character varying(5)": ("string", "VARCHAR", "abc"),
    "bytea": ("binary", "BLOB", b"\x00\xff"),
    "date": ("date32[day]", "DATE", date(2024, 2, 29)),
    "time without time zone": ("time64[us]", "TIME", time(12, 34, 56, 789000)),
    "timestamp without time zone": ("timestamp[us]", "TIMESTAMP", datetime(2024, 2, 29, 12, 34, 56, 1)),
    "integer[]": ("list<element: int32>", "INTEGER[]", [1, None, 3]),
    "text[]": ("list<element: string>", "VARCHAR[]", ["a", "b c"]),
}


def main(folder: Path) -> None:
    manifest = json.loads((folder / ".dealdb/manifest.json").read_text())
    (relation,) = (r for r in manifest["relations"] if r["name"] == "every_type")
    (path,) = (folder / ".dealdb/data" / file["name"] for file in relation["files"])
    arrow, duck = parquet.read_table(path), duckdb.read_parquet(str(path))
    assert arrow.column_names == duck.columns == [column["name"] for column in relation["columns"]]
    for name, (arrow_type, duck_type, value) in EXPECTED.items():
        column = arrow[name]
        got = (str(column.type), column[0].as_py(), column[2].as_py())
        assert got == (arrow_type, value, None), f"pyarrow, {name}: {got}"
        projected = duck.project(f'"{name}"')
        rows = projected.fetchall()
        got = (str(projected.types[0]), rows[0][0], rows[2][0])
        assert got == (duck_type, value, None), f"DuckDB, {name}: {got}"


if __name__ == "__main__":
    main(Path(sys.argv[1]))

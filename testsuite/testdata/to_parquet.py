"""Copy a published edge list to Parquet with pyarrow: to_parquet.py SOURCE DESTINATION."""

import sys
from pathlib import Path

import pyarrow as pa
from pyarrow import csv, parquet


def main(source: Path, destination: Path) -> None:
    if source.suffix == ".csv":
        table = csv.read_csv(source)
    else:  # SNAP's layout: comments, then two numbers a line, between tabs or blanks
        edges = [line.split() for line in source.read_text().splitlines() if not line.startswith("#")]
        table = pa.table({"c1": [int(a) for a, _ in edges], "c2": [int(b) for _, b in edges]})
    parquet.write_table(table, destination, row_group_size=20_000)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

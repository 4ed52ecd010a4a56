"""Copy a published edge list to Parquet with pyarrow: to_parquet.py SOURCE DESTINATION."""

import io
import sys
from pathlib import Path

from pyarrow import csv, parquet


def main(source: Path, destination: Path) -> None:
    if source.suffix == ".csv":
        table = csv.read_csv(source)
    else:  # SNAP's layout: comments, then two columns with tabs and no header
        lines = [line for line in source.read_bytes().splitlines() if not line.startswith(b"#")]
        table = csv.read_csv(
            io.BytesIO(b"\n".join(lines)),
            read_options=csv.ReadOptions(column_names=["c1", "c2"]),
            parse_options=csv.ParseOptions(delimiter="\t"),
        )
    parquet.write_table(table, destination, row_group_size=20_000)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

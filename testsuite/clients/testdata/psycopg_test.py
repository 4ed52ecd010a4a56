"""Drives a server that has arc.csv through psycopg 3. Takes the server's URL."""

import sys
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import TypeAlias

import psycopg

Connection: TypeAlias = psycopg.Connection[tuple[object, ...]]


def round_trips(connection: Connection) -> None:
    row = (
        2**40,
        0.1,
        Decimal("-0.50"),
        "Zoë",
        b"\x00\xff",
        True,
        date(1999, 12, 31),
        datetime(2024, 2, 29, 1, 2, 3, 4, UTC),
        timedelta(days=1, seconds=2),
        uuid.UUID(int=7),
        [1, None, 3],
        None,
    )
    for placeholder in ("%t", "%b"):
        for binary in (False, True):
            query = "SELECT " + ", ".join([placeholder] * len(row))
            got = connection.execute(query, row, binary=binary).fetchone()
            assert got == row, (placeholder, binary, got)


def deal(connection: Connection) -> None:
    connection.execute("tc(X, Y) <- arc(X, Y, _). tc(X, Y) <- tc(X, Z), arc(Z, Y, _).")
    for _ in range(7):  # enough for the driver to prepare it
        got = connection.execute("?- tc(%s, To).", (2,)).fetchall()
        assert sorted(got) == [(1,), (2,), (3,)], got


def copy_and_cursor(connection: Connection) -> None:
    connection.execute("CREATE TABLE note (id int PRIMARY KEY, body text)")
    rows = [(n, f"line\t{n}") for n in range(5000)]
    with connection.cursor().copy("COPY note FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
    with connection.transaction(), connection.cursor("notes") as cursor:
        cursor.execute("SELECT * FROM note ORDER BY id")
        assert list(cursor) == rows


def failed_pipeline(connection: Connection) -> None:
    try:
        with connection.pipeline():
            connection.execute("INSERT INTO note VALUES (-1, 'undone')")
            connection.execute("INSERT INTO note VALUES (0, 'duplicate')")
    except psycopg.errors.UniqueViolation:
        assert connection.execute("SELECT * FROM note WHERE id < 0").fetchall() == []
    else:
        raise AssertionError("a duplicate key was accepted")


with psycopg.connect(sys.argv[1], autocommit=True) as opened:
    for test in (round_trips, deal, copy_and_cursor, failed_pipeline):
        test(opened)

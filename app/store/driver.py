"""Statements sent straight to the driver. Every push runs a few, and SQLAlchemy would double their cost.

Parameters are marked "?". They run in the transaction given, which turns the driver's errors into ours.
"""

from collections.abc import Sequence
from typing import Any

from app.store.database import Transaction, is_postgresql

_COPY_START, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"


def fetch(transaction: Transaction, query: str, parameters: Sequence[Any]) -> list[tuple[Any, ...]]:
    cursor = _cursor(transaction)
    cursor.execute(_marked(transaction, query), parameters)
    rows: list[tuple[Any, ...]] = cursor.fetchall()
    return rows


def execute_each(transaction: Transaction, statement: str, rows: Sequence[Sequence[Any]]) -> None:
    if len(rows) == 1:
        _cursor(transaction).execute(_marked(transaction, statement), rows[0])
    elif rows:
        _cursor(transaction).executemany(_marked(transaction, statement), rows)


def copy_in(transaction: Transaction, table: str, rows: bytes) -> None:
    """PostgreSQL only. `rows` are in its binary format."""
    with _cursor(transaction).copy(f"COPY {table} FROM STDIN (FORMAT BINARY)") as stream:
        stream.write(_COPY_START + rows + _COPY_END)


def _cursor(transaction: Transaction) -> Any:
    connection: Any = transaction.connection.dbapi_connection
    return connection.cursor(binary=True) if is_postgresql(transaction) else connection.cursor()


def _marked(transaction: Transaction, statement: str) -> str:
    return statement.replace("?", "%s") if is_postgresql(transaction) else statement

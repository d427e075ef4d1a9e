"""Write many rows of one table with one statement.

`bulk_create` and `bulk_update` build an expression for each value, which takes ten times as long as the database does.
That matters under the market's lock. These leave no trace in the audit trail: `audit.save_all` adds that.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import msgspec
from django.db import DEFAULT_DB_ALIAS, connections, models

_STORED_AS_THEY_ARE = (models.CharField, models.TextField, models.IntegerField, models.BooleanField)
_WORTH_A_COPY = 20


def _read(rows: Sequence[models.Model], fields: Sequence[Any]) -> list[Iterable[Any]]:
    return [map(attrgetter(field.attname), rows) for field in fields]


def _stored(columns: Iterable[Iterable[Any]], fields: Sequence[Any], connection: Any) -> list[tuple[Any, ...]]:
    """The rows of those columns, as the database takes them. Rows written together share most of their times."""

    def stored(values: Iterable[Any], field: Any) -> Iterable[Any]:
        if isinstance(field.target_field if field.is_relation else field, _STORED_AS_THEY_ARE):
            return values
        known: dict[Any, Any] = {}
        return [known[v] if v in known else known.setdefault(v, field.get_db_prep_save(v, connection)) for v in values]

    return list(zip(*map(stored, columns, fields), strict=True))


@cache
def _given_fields(model: type[models.Model]) -> list[Any]:
    return [field for field in model._meta.concrete_fields if not field.primary_key]


def _as_json(fields: Sequence[Any], values: list[tuple[Any, ...]]) -> str:
    """PostgreSQL reads one text far sooner than psycopg binds each value."""
    names = [field.column for field in fields]
    return msgspec.json.encode([dict(zip(names, row, strict=True)) for row in values], enc_hook=str).decode()


def insert(rows: Sequence[models.Model]) -> None:
    """Each gets its id. Call this inside a transaction."""
    if not rows:
        return
    model = type(rows[0])
    for row, pk in zip(rows, _insert(model, _read(rows, _given_fields(model))), strict=True):
        row.pk, row._state.adding, row._state.db = pk, False, DEFAULT_DB_ALIAS


def insert_values(model: type[models.Model], rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row has a value for every field but the id, in the model's order. It spares making the objects."""
    if not rows:
        return
    connection, fields = connections[DEFAULT_DB_ALIAS], _given_fields(model)
    if connection.vendor != "postgresql" or len(rows) < _WORTH_A_COPY:
        _insert(model, zip(*rows, strict=True))
        return
    statement = f"COPY {model._meta.db_table} ({_columns(fields)}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in _stored(zip(*rows, strict=True), fields, connection):
            copy.write_row(row)


def _columns(fields: Sequence[Any]) -> str:
    return ", ".join(f'"{field.column}"' for field in fields)


def _insert(model: type[models.Model], given: Iterable[Iterable[Any]]) -> Sequence[int]:
    connection, fields = connections[DEFAULT_DB_ALIAS], _given_fields(model)
    table, values = model._meta.db_table, _stored(given, fields, connection)
    columns = _columns(fields)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            rows = f"SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s)"
            cursor.execute(f"INSERT INTO {table} ({columns}) {rows} RETURNING id", [_as_json(fields, values)])
            return sorted(pk for (pk,) in cursor.fetchall())
        statement = f"INSERT INTO {table} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
        if values[1:]:
            cursor.executemany(statement, values[:-1])
        cursor.execute(statement, values[-1])
        # SQLite has one writer at a time, so the ids are consecutive.
        return range(cursor.lastrowid - len(values) + 1, cursor.lastrowid + 1)


def update(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    if not rows or not names:
        return
    connection, meta = connections[DEFAULT_DB_ALIAS], rows[0]._meta
    fields = [field for field in meta.concrete_fields if field.attname in names]
    table, values = meta.db_table, _stored(_read(rows, [*fields, meta.pk]), [*fields, meta.pk], connection)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            changes = ", ".join(f'"{field.column}" = given."{field.column}"' for field in fields)
            given = f"json_populate_recordset(NULL::{table}, %s) AS given"
            statement = f"UPDATE {table} SET {changes} FROM {given} WHERE {table}.id = given.id"
            cursor.execute(statement, [_as_json([*fields, meta.pk], values)])
        else:
            changes = ", ".join(f'"{field.column}" = %s' for field in fields)
            cursor.executemany(f"UPDATE {table} SET {changes} WHERE id = %s", values)

"""Positions in a database, through SQLAlchemy. docs/formats.md documents the schema."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import numpy as np
import pandas as pd
import sqlalchemy as sql

from arenatrack.model.errors import StorageError, UsageError
from arenatrack.model.progress import report_progress
from arenatrack.model.result import Result

SCHEMA_VERSION = 1
PASSWORD_VARIABLE = "ARENATRACK_DATABASE_PASSWORD"
_CHUNK = 50_000
# How long to wait for a SQLite file that another program has locked.
_PATIENCE_S = 60.0

_SCHEMA = sql.MetaData()
_VERSION = sql.Table(
    "arenatrack_schema", _SCHEMA, sql.Column("version", sql.Integer, primary_key=True, autoincrement=False)
)
_RECORDINGS = sql.Table(
    "recordings",
    _SCHEMA,
    sql.Column("id", sql.Integer, primary_key=True),
    sql.Column("fingerprint", sql.String(64), nullable=False, unique=True),
    sql.Column("name", sql.Text, nullable=False),
    sql.Column("start_time", sql.String(40)),
    mysql_charset="utf8mb4",
)
_ANIMALS = sql.Table(
    "animals",
    _SCHEMA,
    sql.Column("id", sql.Integer, primary_key=True),
    sql.Column("recording_id", sql.ForeignKey("recordings.id"), nullable=False),
    sql.Column("name", sql.Text, nullable=False),
    mysql_charset="utf8mb4",
)
_POSITIONS = sql.Table(
    "positions",
    _SCHEMA,
    sql.Column("animal_id", sql.ForeignKey("animals.id"), primary_key=True),
    sql.Column("frame", sql.Integer, primary_key=True, autoincrement=False),
    sql.Column("state", sql.String(12), nullable=False),
    *(sql.Column(name, sql.Double) for name in ("time_s", "x_px", "y_px", "x_cm", "y_cm", "step_px", "step_cm")),
    sqlite_with_rowid=False,
)


@contextmanager
def _connected(address: str | sql.URL) -> Iterator[sql.Connection]:
    """One transaction, in a database whose tables exist and are of our version."""
    try:
        url = sql.make_url(address)
    except (sql.exc.ArgumentError, ValueError):
        raise UsageError("--database is no URL. Write it as mysql://user@host/name or sqlite:///file.sqlite.") from None
    if url.get_backend_name() == "sqlite" and (url.host or url.database in (None, "", ":memory:")):
        raise UsageError("In --database, give a SQLite file after three slashes, as in sqlite:///lab.sqlite.")
    url = url.set(drivername=f"{url.drivername}+pymysql") if url.drivername in ("mysql", "mariadb") else url
    if url.username and not url.password:
        url = url.set(password=os.environ.get(PASSWORD_VARIABLE))
    try:
        engine = sql.create_engine(url, poolclass=sql.NullPool, hide_parameters=True)
    except (ImportError, sql.exc.ArgumentError):
        raise UsageError(
            f"There is no driver for {url.drivername}. For MySQL and MariaDB run: pip install pymysql"
        ) from None
    try:
        with engine.begin() as connection:
            _prepare(connection)
            yield connection
    except sql.exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error).replace(url.password or "\0", "***")
        raise StorageError(
            f"The database {url.database} cannot be written ({cause}). Close any program that locks it, check the URL, "
            f"and give the password in it or in the variable {PASSWORD_VARIABLE}."
        ) from None


def _wait_for_other_writers(connection: sql.Connection) -> None:
    """One at a time, as two could both find the tables missing. The lock ends with the connection."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {round(1000 * _PATIENCE_S)}")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    elif connection.dialect.name in ("mysql", "mariadb"):
        while connection.scalar(sql.text("SELECT GET_LOCK(CONCAT('arenatrack.', LEFT(DATABASE(), 50)), 1)")) == 0:
            report_progress("Waiting for the database", 0)


def _prepare(connection: sql.Connection) -> None:
    _wait_for_other_writers(connection)
    existing = set(sql.inspect(connection).get_table_names())
    if _VERSION.name not in existing and existing & set(_SCHEMA.tables):
        raise StorageError("The database has tables of the same names as ours. Give ArenaTrack a database of its own.")
    _SCHEMA.create_all(connection)
    version = connection.scalar(sql.select(sql.func.max(_VERSION.c.version)))
    if version is None:
        connection.execute(_VERSION.insert().values(version=SCHEMA_VERSION))
    elif version > SCHEMA_VERSION:
        raise StorageError(f"The database was written by a newer ArenaTrack (schema {version}). Update ArenaTrack.")


def check_database(address: str) -> None:
    with _connected(address):
        pass


def write_positions(address: str | sql.URL, result: Result, start_time: datetime | None) -> None:
    """Replace whatever the database holds of this recording, all or nothing."""
    source = result.observation.source
    with _connected(address) as connection:
        is_earlier = _RECORDINGS.c.fingerprint.in_([source.fingerprint, *source.continues])
        earlier = sql.select(_RECORDINGS.c.id).where(is_earlier)
        animals = _ANIMALS.c.recording_id.in_(earlier)
        for animal_id in connection.scalars(sql.select(_ANIMALS.c.id).where(animals)).all():
            connection.execute(_POSITIONS.delete().where(_POSITIONS.c.animal_id == animal_id))
        connection.execute(_ANIMALS.delete().where(animals))
        connection.execute(_RECORDINGS.delete().where(is_earlier))
        start = start_time and start_time.isoformat()
        recording_id = _insert(
            connection, _RECORDINGS, fingerprint=source.fingerprint, name=source.name, start_time=start
        )
        for number, (name, rows) in enumerate(result.track.groupby("animal", observed=True, sort=False)):
            report_progress("Writing the database", number / len(result.tracks))
            _insert_positions(
                connection,
                _insert(connection, _ANIMALS, recording_id=recording_id, name=name),
                rows,
                result.calibration.unit,
            )


def _insert(connection: sql.Connection, table: sql.Table, **values: object) -> int:
    key = connection.execute(table.insert().values(values)).inserted_primary_key
    assert key
    return int(key[0])


def _insert_positions(connection: sql.Connection, animal_id: int, rows: pd.DataFrame, unit: str) -> None:
    """Straight to the driver, which is several times quicker for millions of rows."""
    steps = (rows[f"speed_{unit}_s"] * rows["time_s"].diff()).round(4)
    table = rows.assign(animal_id=animal_id, **{f"step_{unit}": steps})
    names = [column.name for column in _POSITIONS.columns if column.name in table]
    marks = ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(names))
    for start in range(0, len(table), _CHUNK):
        columns = [table[name].iloc[start : start + _CHUNK] for name in names]
        cells = [np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist() for column in columns]
        connection.exec_driver_sql(
            f"INSERT INTO positions ({', '.join(names)}) VALUES ({marks})", list(zip(*cells, strict=True))
        )


def sqlite_address(path: os.PathLike[str]) -> sql.URL:
    return sql.URL.create("sqlite", database=os.fspath(path))

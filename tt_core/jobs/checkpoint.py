"""The finished parts of a long job, in a file that outlives a kill."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from tt_core.support.errors import InputError
from tt_core.support.versioned_files import check_format

_FORMAT, _VERSION = "tt_motion.checkpoint", 1
_TABLES = "header (name TEXT PRIMARY KEY, value TEXT)", "results (key TEXT PRIMARY KEY, value BLOB)"


class Checkpoint:
    """An SQLite file of results by key, which one process holds until it closes it.

    `job` names all that the results depend on. Another job's results are refused, and left alone.
    """

    def __init__(self, path: Path | str, job: str) -> None:
        self.path = Path(path)
        with self._as_input_error():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = sqlite3.connect(self.path, timeout=0, isolation_level=None)
        try:
            self._lock_for_job(job)
        except InputError:
            self.close()
            raise

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __contains__(self, key: str) -> bool:
        with self._as_input_error():
            return bool(self._file.execute("SELECT 1 FROM results WHERE key = ?", [key]).fetchone())

    def __getitem__(self, key: str) -> bytes:
        with self._as_input_error():
            row = self._file.execute("SELECT value FROM results WHERE key = ?", [key]).fetchone()
        if row is None:
            raise KeyError(key)
        return row[0]

    def __setitem__(self, key: str, value: bytes) -> None:
        with self._as_input_error():
            self._file.execute("REPLACE INTO results VALUES (?, ?)", [key, value])

    def close(self) -> None:
        """Close the file and release its lock."""
        self._file.close()

    def _lock_for_job(self, job: str) -> None:
        with self._as_input_error():
            run = self._file.execute
            run("PRAGMA locking_mode = EXCLUSIVE")
            run("BEGIN EXCLUSIVE")
            if not (tables := run("SELECT name FROM sqlite_master").fetchall()):
                for table in _TABLES:
                    run(f"CREATE TABLE {table}")
                for row in ("format", _FORMAT), ("version", _VERSION), ("job", job):
                    run("INSERT INTO header VALUES (?, ?)", row)
            is_foreign = tables and ("header",) not in tables
            header = {} if is_foreign else dict(run("SELECT * FROM header"))
            run("COMMIT")
            check_format(self.path, header, _FORMAT, _VERSION)
            if header["job"] != job and run("SELECT 1 FROM results").fetchone():
                raise InputError(
                    f"{self.path}: is the checkpoint of a job with other inputs or options; "
                    "give those again, or delete it to start anew"
                )
            run("UPDATE header SET value = ? WHERE name = 'job'", [job])
            run("PRAGMA journal_mode = WAL")  # so that a result costs no wait for the disk
            run("PRAGMA synchronous = NORMAL")

    @contextlib.contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            cause = "another process is using it" if "locked" in str(error) else error
            raise InputError(f"{self.path}: cannot serve as a checkpoint: {cause}") from error

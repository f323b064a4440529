"""A study's folder. Finished runs are appended to `runs.jsonl`, and `study.json` lists those now asked for."""

import contextlib
import gzip
import math
import os
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import orjson
from filelock import FileLock, Timeout

from qaoa_qubo.run.record import FORMAT, Record
from qaoa_qubo.support.errors import InputError, RunError
from qaoa_qubo.support.files import make_folder, write_atomically

RUNS, MANIFEST = "runs.jsonl", "study.json"

_REQUIRED = {"id", "status", "instance", "settings"}


def _parse(content: bytes, place: str, what: str, required: set[str]) -> Record:
    try:
        parsed: Record = orjson.loads(content)
        newer, whole = parsed["format"] > FORMAT, required <= parsed.keys()
    except (orjson.JSONDecodeError, KeyError, TypeError):
        newer = whole = False
    if newer:
        raise InputError(
            f"{place}: {what} has format {parsed['format']}, newer than the {FORMAT} of this qaoa-qubo; upgrade it"
        )
    if not whole:
        raise InputError(f"{place}: {what} is damaged; restore it, or delete it to have its work done again")
    return parsed


def _scan(path: Path) -> Iterator[tuple[bytes, Record]]:
    """Each line and its record. A last line that a crash tore is passed over."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                if not line.strip() or (not line.endswith(b"\n") and not _is_json(line)):
                    continue
                yield (
                    line,
                    _parse(line.removeprefix(b"\xef\xbb\xbf"), f"{path}, line {number}", "this record", _REQUIRED),
                )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _is_json(line: bytes) -> bool:
    try:
        orjson.loads(line)
    except orjson.JSONDecodeError:
        return False
    return True


def read_manifest(folder: Path) -> Record:
    path = folder / MANIFEST
    return _parse(path.read_bytes(), str(path), "this file", {"name", "ids"}) if path.is_file() else {}


def load_runs(folder: str | os.PathLike[str], *, counts: bool = True, everything: bool = False) -> list[Record]:
    """The stored records of the runs that the study now asks for, in its order. `everything` adds the others."""
    folder = Path(folder)
    path = next((path for path in (folder / RUNS, folder / f"{RUNS}.gz") if path.is_file()), None)
    if path is None:
        raise InputError(f"{folder}: there is no {RUNS} here; give the folder that a study was run into")
    found: dict[str, Record] = {}
    for _, record in _scan(path):
        if not counts:
            record.pop("counts", None)
        if found.get(record["id"], {}).get("status") != "done":
            found[record["id"]] = record
    manifest = {} if everything else read_manifest(folder)
    return [found[key] for key in manifest.get("ids", found) if key in found]


class Store:
    """The folder opened for writing, by one process at a time. `records` leaves the counts on disk."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / RUNS
        self.records: dict[str, Record] = {}
        self._synced = -math.inf

    def in_use(self) -> bool:
        try:
            with FileLock(self.folder / ".lock", timeout=0):
                return False
        except Timeout:
            return True

    @contextlib.contextmanager
    def opened(self) -> Iterator["Store"]:
        lock = FileLock(make_folder(self.folder) / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.folder}: another run is using this folder; wait for it, or choose another with --out"
            ) from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot write here: {error.strerror}") from None
        try:
            self._load()
            yield self
        finally:
            lock.release()

    def _load(self) -> None:
        read_manifest(self.folder)
        if not self.path.exists():
            write_atomically(self.path, b"")
        size, whole = 0, True
        for line, record in _scan(self.path):
            size, whole = size + len(line), line.endswith(b"\n")
            self._index(record)
        if size != self.path.stat().st_size or not whole:
            self.forget([])

    def _index(self, record: Record) -> None:
        if self.records.get(record["id"], {}).get("status") != "done":
            self.records[record["id"]] = {name: part for name, part in record.items() if name != "counts"}

    def forget(self, ids: Iterable[str]) -> None:
        """Rewrite the file without these runs, so that a run which is tried again still has one line."""
        dropped = set(ids)
        kept = (line.rstrip(b"\r\n") + b"\n" for line, record in _scan(self.path) if record["id"] not in dropped)
        write_atomically(self.path, b"".join(kept))
        self.records = {key: record for key, record in self.records.items() if key not in dropped}

    def append(self, record: Record) -> None:
        line, size = (
            memoryview(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY)),
            self.path.stat().st_size,
        )
        try:
            with self.path.open("ab", buffering=0) as file:
                while line:
                    line = line[file.write(line) :]
                # A written line survives any kill. Syncing is only for power cuts, and is slow.
                if time.monotonic() > self._synced + 1:
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.truncate(self.path, size)
            raise RunError(
                f"{self.path}: cannot write: {error.strerror}. Finished runs are safe; make room and run again"
            ) from None
        self._index(record)

    def write_manifest(self, **content: Any) -> None:
        write_atomically(
            self.folder / MANIFEST, orjson.dumps({"format": FORMAT, **content}, option=orjson.OPT_SERIALIZE_NUMPY)
        )

"""The digests in a saved record. They show a change that the mathematics would not."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from .records import RESULT, Record

# By command: the record that lists its files.
RECORDS = {"modes": "undamped.json", "threshold": "threshold.json", "sweep": "sweep.json"}


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _record_digest(record: Record) -> str:
    """A record holds its own digest, which therefore leaves the digests out."""
    rest = {key: value for key, value in record.items() if key != "checksums"}
    return text_digest(json.dumps(rest, sort_keys=True))


def _file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def checksums(
    record: Record, folder: Path, names: Iterable[str], own_names: Iterable[str] = (RESULT,)
) -> dict[str, str]:
    """Of the files in `names`, and of the record, which is saved under `own_names`."""
    own = dict.fromkeys(own_names, _record_digest(record))
    return own | {name: _file_digest(folder / name) for name in names}


def saved_records(folder: Path) -> dict[str, Record]:
    """By file name, whichever of the commands' records can be read."""
    found = {name: _record_at(folder / name) for name in (RESULT, *RECORDS.values())}
    return {name: record for name, record in found.items() if record is not None}


def listed(record: Record) -> dict[str, str]:
    digests = record.get("checksums")
    return digests if isinstance(digests, dict) else {}


def digest_of(path: Path) -> str | None:
    """None of what is no readable file."""
    if path.suffix == ".json" and (record := _record_at(path)) is not None:
        return _record_digest(record)
    try:
        return _file_digest(path) if path.is_file() else None
    except OSError:
        return None


def _record_at(path: Path) -> Record | None:
    try:
        record = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and "format" in record else None

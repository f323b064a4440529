"""Writing files so that a crash leaves the old content or the new, never half of either."""

import os
from pathlib import Path

from qaoa_qubo.support.errors import InputError, RunError


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
    return folder


def write_atomically(path: Path, content: bytes | str) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    draft = make_folder(path.parent) / f".{path.name}.{os.getpid()}.draft"
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise RunError(f"{path}: cannot write: {error.strerror}") from None

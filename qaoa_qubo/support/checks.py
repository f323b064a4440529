"""Checks on the types of what users pass in, so that a wrong one is an `InputError` that names it."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from qaoa_qubo.support.errors import InputError

Value = TypeVar("Value")


def of_type(value: Value, kind: Any, what: str) -> Value:
    if not isinstance(value, kind):
        raise InputError(f"{what} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def list_of(values: Any, what: str) -> list[Any]:
    if not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{what} must be a list, not {type(values).__name__}")
    return list(values)


def labels_of(values: Any, what: str) -> list[Any]:
    labels = list_of(values, what)
    for label in labels:
        if not _is_hashable(label):
            raise InputError(f"{what} cannot hold a {type(label).__name__}; use text, numbers or tuples")
    return labels


def _is_hashable(label: Any) -> bool:
    return all(map(_is_hashable, label)) if isinstance(label, tuple) else isinstance(label, Hashable)


def path_of(value: Any, what: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be a path, not {type(value).__name__}")
    return Path(value)

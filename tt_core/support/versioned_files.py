"""Versioned safetensors files, written atomically."""

import contextlib
import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from tt_core.support.errors import InputError, blamed_on
from tt_core.support.input_limits import BINARY_BYTES

MALFORMED = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)
"""The exceptions that building an object from malformed content can raise."""


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that readers see the old content or the new, never a part."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def check_format(path: Path, header: Mapping[str, Any], kind: str, newest_version: int) -> None:
    """Refuse a file of another kind, or of a version that this release does not know."""
    if header.get("format") != kind:
        raise InputError(f"{path}: holds {header.get('format', 'unknown data')}, not {kind}")
    version = str(header.get("version"))
    if version not in map(str, range(1, newest_version + 1)):
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to {newest_version}"
        )


def write_arrays(
    path: Path, kind: str, version: int, arrays: Mapping[str, NDArray[Any]], details: Any
) -> None:
    """Store named arrays, with `details` as JSON in the header."""
    contiguous = {name: array.copy(order="C") for name, array in arrays.items()}
    header = {"format": kind, "version": str(version), "details": json.dumps(details)}
    header["sha256"] = _checksum(contiguous, header["details"])
    write_atomically(path, safetensors.numpy.save(contiguous, header))


def stored_format(path: Path) -> str | None:
    """Return the format that a file names, or None. Whoever reads it then says what is wrong."""
    with contextlib.suppress(OSError, InputError, safetensors.SafetensorError):
        BINARY_BYTES.check(path.stat().st_size)
        with safetensors.safe_open(path, framework="numpy") as file:
            return (file.metadata() or {}).get("format")
    return None


def read_arrays(path: Path, kind: str, newest_version: int) -> tuple[dict[str, NDArray[Any]], Any]:
    """Return the arrays and details that `write_arrays` stored."""
    try:
        with blamed_on(path):
            BINARY_BYTES.check(path.stat().st_size)
        with safetensors.safe_open(path, framework="numpy") as file:
            header = file.metadata() or {}
            check_format(path, header, kind, newest_version)
            names = file.keys()
            arrays = {name: file.get_tensor(name) for name in names}
        if "sha256" in header and header["sha256"] != _checksum(arrays, header["details"]):
            raise InputError(f"{path}: is damaged: its content does not match its checksum")
        return arrays, json.loads(header["details"])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    except (safetensors.SafetensorError, *MALFORMED) as error:
        raise InputError(f"{path}: cannot be read as {kind}: {error}") from error


def _checksum(arrays: Mapping[str, NDArray[Any]], details: str) -> str:
    hashed = hashlib.sha256(details.encode())
    for name in sorted(arrays):
        hashed.update(name.encode() + arrays[name].tobytes())
    return hashed.hexdigest()

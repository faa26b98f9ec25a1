"""Reading of text files in any Unicode encoding, within the input limits."""

import codecs
import contextlib
import os
from pathlib import Path

from tt_core.support.errors import InputError, blamed_on
from tt_core.support.input_limits import TEXT_BYTES, InputLimit

_ENCODINGS = {  # by their marks, the longer ones first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PIPE_CHUNK_BYTES = 2**16


def read_bytes(path: Path, input_limit: InputLimit = TEXT_BYTES) -> bytes:
    """Read a file or a pipe. Errors leave the file's name for the caller to add."""
    try:
        with path.open("rb") as file:
            input_limit.check(size := os.fstat(file.fileno()).st_size)
            chunks = [file.read(size)]
            while chunk := file.read(_PIPE_CHUNK_BYTES):
                input_limit.check(size := size + len(chunk))
                chunks.append(chunk)
    except InputError:
        raise
    except (OSError, ValueError) as error:  # the latter for a name that no file can have
        raise InputError(getattr(error, "strerror", None) or str(error)) from error
    return b"".join(chunks)


def as_utf8(content: bytes) -> bytes:
    """Convert Unicode text to UTF-8 without a byte-order mark. Other content is unchanged."""
    encoding = next((name for mark, name in _ENCODINGS.items() if content.startswith(mark)), None)
    if encoding is None and [byte == 0 for byte in content[:4]] in ([0, 1] * 2, [1, 0] * 2):
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    with contextlib.suppress(UnicodeError):
        return content.decode(encoding).encode() if encoding else content
    return content


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16 or UTF-32 text. A legacy code page could only be guessed at."""
    with blamed_on(path):
        content = as_utf8(read_bytes(path))
        try:
            return content.decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: is not Unicode text; save it as UTF-8") from error

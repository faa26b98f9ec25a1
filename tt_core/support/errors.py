"""Every exception that tt_motion raises on purpose."""

import contextlib
from collections.abc import Iterator


class TtMotionError(Exception):
    """Base class of the errors below. The text is one line, whatever names it quotes."""

    def __str__(self) -> str:
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in super().__str__())


class InputError(TtMotionError, ValueError):
    """An argument, file or message is wrong. The text names the cause."""


@contextlib.contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Put a file, or a part of one, in front of an input error's text."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__

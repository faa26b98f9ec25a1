"""Every exception that tt_motion raises on purpose."""


class TtMotionError(Exception):
    """Base class of the errors below. The text is one line, whatever names it quotes."""

    def __str__(self) -> str:
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in super().__str__())


class InputError(TtMotionError, ValueError):
    """An argument, file or message is wrong. The text names the cause."""


class blamed_on:  # noqa: N801
    """A context that puts a file, or a part of one, in front of an input error's text."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._place}: {error}") from error.__cause__

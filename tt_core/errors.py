"""Every exception that tt_motion raises on purpose."""


class TtMotionError(Exception):
    """Base class of the errors below."""


class InputError(TtMotionError, ValueError):
    """An argument, file or message is wrong. The text names the cause."""

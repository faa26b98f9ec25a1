"""`ros2 launch`, as a process."""

import contextlib
import signal
import subprocess


@contextlib.contextmanager
def launched(file, **arguments):
    words = (f"{name}:={value}" for name, value in arguments.items())
    with subprocess.Popen(
        ["ros2", "launch", "tt_motion", file, *words], stdin=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(60)

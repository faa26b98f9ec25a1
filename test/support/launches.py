"""`ros2 launch`, as a process."""

import contextlib
import signal
import subprocess

import psutil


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


def child_named(launch, executable):
    children = psutil.Process(launch.pid).children()
    return next(one for one in children if any(w.endswith(executable) for w in one.cmdline()[:2]))

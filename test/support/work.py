"""Work that other processes can import, and a cluster to run it on."""

import os
import signal
import time

import pytest


def note_and_square(log, number):
    time.sleep(0.02)
    with log.open("a") as file:
        file.write(f"{number} {os.getpid()}\n")
    return str(number**2).encode()


def noted(log):
    """The number and the process of each call."""
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()]


def die_at_five(number):
    if number == 5:
        os.kill(os.getpid(), signal.SIGKILL)
    return bytes([number])


def bowl(points):
    return (points - 0.3).square().sum(1).sqrt()


def dask_cluster(workers):
    pytest.importorskip("distributed")
    from benchmarks.scaling import local_cluster

    return local_cluster(workers)

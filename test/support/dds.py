"""Waiting for other processes."""

import time

import rclpy


def until(node, probe, timeout_s=120):
    """Spin until `probe` gives something, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (found := probe()):
        assert time.monotonic() < deadline
        rclpy.spin_once(node, timeout_sec=0.02)
    return found

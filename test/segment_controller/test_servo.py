"""The part of tt_motion/SegmentController that the simulated arm has no use for."""

import subprocess

from support.paths import ROOT


def test_the_servo_and_the_cycle_clock(tmp_path):
    folder, program = ROOT / "segment_controller", tmp_path / "test_servo"
    sources = folder / "test/test_servo.cpp", folder / "core/segment.cpp"
    flags = "-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{folder / 'core'}"
    subprocess.run(["c++", *flags, *sources, "-o", program], check=True)
    subprocess.run([program], check=True)

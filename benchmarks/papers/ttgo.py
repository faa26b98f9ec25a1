"""The TTGO paper: test functions, planar arms, the UR10, and Tables 1 to 3."""

import functools
from collections.abc import Callable
from pathlib import Path

from benchmarks.papers import ttgo_arms, ttgo_functions, ttgo_tables
from benchmarks.papers.report import Report


def run(quick: bool, figures: Path, only: str, seed: int) -> None:
    """Print the tables."""
    parts: dict[str, Callable[[Report], None]] = {
        "functions": ttgo_functions.compare,
        "planar": ttgo_arms.compare_planar,
        "ur10": ttgo_arms.compare_ur10,
        **{f"table {k}": functools.partial(ttgo_tables.compare, k) for k in ttgo_tables.TABLES},
    }
    Report(quick, figures, seed).run(parts, only)

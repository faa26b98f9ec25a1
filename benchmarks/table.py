"""Results as Markdown tables."""

import math
from collections.abc import Iterable, Mapping, Sequence


def print_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Columns are the first row's keys; numbers get three significant digits or more."""
    cells = [list(rows[0]), *([_text(row.get(key, "")) for key in rows[0]] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for line in cells:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)


def rate_with_interval(outcomes: Iterable[object]) -> str:
    """The share that is true, in percent, and Wilson's 95% interval of it."""
    truths, z = [bool(outcome) for outcome in outcomes], 1.96
    count, share = len(truths), sum(truths) / len(truths)
    middle = (count * share + z * z / 2) / (count + z * z)
    half = z * math.sqrt(count * share * (1 - share) + z * z / 4) / (count + z * z)
    return f"{100 * share:.3g} [{max(100 * (middle - half), 0):.0f}-{100 * (middle + half):.0f}]"


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

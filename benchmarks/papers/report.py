"""What the papers' benchmarks share: their parts, their figures and their last line."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tt_core import InputError

_LAST_SEED = 9000


@dataclass
class Report:
    """Collects the success rates of one run."""

    quick: bool
    figures: Path
    seed: int = 0
    """Of the first trial."""
    rows: list[dict[str, str | float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 0 <= self.seed <= _LAST_SEED:
            raise InputError(f"the seed must be 0 to {_LAST_SEED}; higher ones train and tune")

    def seeds(self, count: int) -> range:
        """Of that many trials."""
        return range(self.seed, self.seed + count)

    def add(self, name: str, ours: float, paper: float) -> None:
        """Two rates, in percent."""
        self.rows.append({"name": name, "ours": round(ours, 1), "paper": round(paper, 1)})

    def save(self, name: str, figure: Figure) -> None:
        """Write a drawing of solutions."""
        self.figures.mkdir(parents=True, exist_ok=True)
        path = self.figures / f"{name.replace(' ', '_')}.png"
        figure.savefig(path, dpi=90, bbox_inches="tight")
        print(f"\nDrawn: {path}", flush=True)

    def run(self, parts: Mapping[str, Callable[["Report"], None]], only: str) -> None:
        """Run the parts whose name holds `only`, and print the rates as one line of JSON."""
        if not (chosen := [part for name, part in parts.items() if only in name]):
            raise InputError(f"no part is named {only!r}; they are {', '.join(parts)}")
        for part in chosen:
            part(self)
        print(f"\n{json.dumps({'rows': self.rows})}")


def percent(outcomes: Iterable[object]) -> float:
    """The share that is true."""
    return 100 * float(np.mean([bool(outcome) for outcome in outcomes]))

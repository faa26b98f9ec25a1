"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A `problem` stops some work, and a `note` is worth knowing. `advice` says what to do."""

    level: Literal["ok", "note", "problem"]
    text: str
    advice: str = ""

    def __str__(self) -> str:
        return f"  {self.level:8}{self.text}" + (f"\n{'':10}-> {self.advice}" * bool(self.advice))

"""Options that take as many numbers as follow them, which Click cannot do."""

import itertools
import re
from typing import Any

from typer.core import TyperCommand

_OPTIONS = "--to", "--to-joints", "--from"


class NumberListCommand(TyperCommand):
    """A command in which `--to 0.5 -0.1 0.3` stands for `--to "0.5 -0.1 0.3"`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Join the numbers after each such option into one value."""
        joined, rest = [], list(args)
        while rest:
            joined.append(word := rest.pop(0))
            option, _, first = word.partition("=")
            if option in _OPTIONS and (numbers := list(itertools.takewhile(_is_numbers, rest))):
                joined[-1] = f"{option}={' '.join([first, *numbers]).strip()}"
                del rest[: len(numbers)]
        return super().parse_args(ctx, joined)


def _is_numbers(word: str) -> bool:
    """Whether a word holds only numbers, and the brackets and commas of a pasted list."""
    try:
        for part in re.findall(r"[^][(),]+", word.replace("−", "-")):
            float(part)
    except ValueError:
        return False
    return True

"""The `ttmotion` command."""

import logging
import sys

import typer

from tt_cli.commands.file_commands import examples, memory, sdf, spheres, train
from tt_cli.commands.problem_commands import control, ik, plan, sequence

app = typer.Typer(
    help="Motion planning for Franka arms with tensor trains.",
    epilog="Exit status: 0 solved (for a batch: every line answered), 1 no solution, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in plan, sequence, ik, control, train, memory, sdf, spheres, examples:
    app.command()(command)


def main() -> None:
    """Bad input ends in one line and status 2."""
    logging.basicConfig(format="ttmotion: %(message)s")
    try:
        app(prog_name="ttmotion")
    except Exception as error:
        from tt_core import TtMotionError

        if not isinstance(error, TtMotionError):
            raise
        print(f"ttmotion: {error}", file=sys.stderr)
        sys.exit(2)

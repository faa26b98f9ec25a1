"""The `ttmotion` command."""

import logging
import sys

import typer

from tt_cli.commands.control import control
from tt_cli.commands.examples import examples
from tt_cli.commands.ik import ik
from tt_cli.commands.memory import memory
from tt_cli.commands.plan import plan
from tt_cli.commands.sdf import sdf
from tt_cli.commands.sequence import sequence
from tt_cli.commands.spheres import spheres
from tt_cli.commands.train import train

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
    """Run the command. Bad input prints one line and exits with status 2."""
    logging.basicConfig(format="ttmotion: %(message)s")
    logging.getLogger("tt_core.support.jit").setLevel(logging.INFO)  # it explains long pauses
    try:
        app(prog_name="ttmotion")
    except Exception as error:
        from tt_core import TtMotionError

        if not isinstance(error, TtMotionError):
            raise
        print(f"ttmotion: {error}", file=sys.stderr)
        sys.exit(2)

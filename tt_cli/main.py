"""The `ttmotion` command."""

import logging
import sys
from typing import Annotated

import typer

from tt_cli.commands.control import control
from tt_cli.commands.doctor import doctor
from tt_cli.commands.examples import examples
from tt_cli.commands.ik import ik
from tt_cli.commands.memory import memory
from tt_cli.commands.number_lists import NumberListCommand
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
for command in plan, sequence, ik, control, train, memory, sdf, spheres, examples, doctor:
    app.command(cls=NumberListCommand)(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from tt_cli.version import version

        print(f"ttmotion {version()}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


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

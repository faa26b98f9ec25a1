"""`ttmotion examples` copies the bundled cells and requests."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def examples(folder: Annotated[Path, Argument(help="Where to put them.")]) -> None:
    """Copy the bundled cells and requests, to try and to edit."""
    from tt_core import InputError
    from tt_core.support.versioned_files import write_atomically
    from tt_robot.resources import bundled

    cells, requests = bundled("config").glob("*_cell.yaml"), bundled("examples/requests").iterdir()
    copies = {folder / source.name: source.read_bytes() for source in sorted([*cells, *requests])}
    # Check all files before writing any, so that a file of the user's is never overwritten.
    for path, content in copies.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path}: exists, and is not the example; choose another folder")
    for path, content in copies.items():
        write_atomically(path, content)
        print(path)

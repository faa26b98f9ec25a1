"""`ttmotion examples`."""

from pathlib import Path

from tt_core import InputError
from tt_core.support.versioned_files import write_atomically
from tt_robot.resources import bundled


def copy_examples(folder: Path) -> None:
    """The bundled cells and requests. A file of the user's is never overwritten."""
    cells, requests = bundled("config").glob("*_cell.yaml"), bundled("examples/requests").iterdir()
    copies = {folder / source.name: source.read_bytes() for source in sorted([*cells, *requests])}
    for path, content in copies.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path}: exists, and is not the example; choose another folder")
    for path, content in copies.items():
        write_atomically(path, content)
        print(path)

"""The ways in which editors and shells save one text."""

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16 and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines after": lambda text: f"{text}\n\n".encode(),
}


def save(folder, name, text, form):
    """Under a path with spaces and accents."""
    path = folder / "ma cellule é" / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(SAVED[form](text))
    return path

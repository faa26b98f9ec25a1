"""Finding ROS packages, and the files that `package://` addresses name, with or without ROS."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

from tt_core import InputError

_LEVELS_ABOVE = 3  # from a package to its workspace's `src`, as in src/repository/group/package
_LEVELS_BELOW = 4
_MOST_FOLDERS = 5000  # a package may lie in a home folder, which is too large to search
_IGNORE_MARKERS = {"COLCON_IGNORE", "CATKIN_IGNORE", "AMENT_IGNORE"}


class Packages:
    """The packages as seen from one file.

    A package is looked for among those `given`, around the file, in the ROS installation, and
    last in the rest of the file's source tree.
    """

    def __init__(self, file: Path, given: Mapping[str, str | Path] | None = None) -> None:
        self._above = list(file.resolve().parents)
        self._given = {name: Path(path).expanduser() for name, path in (given or {}).items()}
        for name, folder in self._given.items():
            if not os.path.isdir(folder):
                raise InputError(f"package {name} is said to be at {folder}, which is no folder")
        self._found: dict[str, Path] = {}
        self._below = functools.cache(_packages_below)  # or each mesh would walk the tree anew

    def folder(self, name: str) -> Path:
        """The absolute path of a package."""
        if name not in self._found:
            if (folder := next(self._candidates(name), None)) is None:
                raise InputError(_not_found(name))
            self._found[name] = folder.resolve()
        return self._found[name]

    def file(self, address: str) -> Path:
        """The file at a `package://` or `file://` address, or at a path from the file's folder."""
        if not address.startswith("package://"):
            if os.path.isfile(path := self._above[0] / address.removeprefix("file://")):
                return path
            raise InputError(f"{address} was not found")
        name, _, inside = address.removeprefix("package://").partition("/")
        tried = []
        for folder in self._candidates(name):
            if os.path.isfile(folder / inside):
                return folder / inside
            tried.append(folder)
        cause = f"package {name} is at {tried[0]}" if tried else _not_found(name)
        raise InputError(f"{address} was not found: {cause}")

    def _candidates(self, name: str) -> Iterator[Path]:
        if name in self._given:
            yield self._given[name]
            return
        yield from (folder for folder in self._above if package_name(folder) == name)
        beside = [folder / name for folder in self._above if os.path.isdir(folder / name)]
        yield from (folder for folder in beside if package_name(folder) == name)
        yield from _installed(name)
        yield from self._in_source_tree(name)
        yield from beside  # descriptions are often passed on without their package.xml

    def _in_source_tree(self, name: str) -> Iterator[Path]:
        own = next((k for k, folder in enumerate(self._above) if package_name(folder)), None)
        if own is None or any(folder.name == "site-packages" for folder in self._above[:own]):
            return  # what pip has put into a checkout's environment is no part of its source tree
        for root in self._above[own + 1 : own + 1 + _LEVELS_ABOVE]:
            if root == root.parent:
                return
            found = [folder for folder in self._below(root) if package_name(folder) == name]
            if len(found) > 1:
                raise InputError(
                    f"package {name} is both at {found[0]} and at {found[1]};"
                    f" choose one with --package {name}=PATH"
                )
            yield from found
            if found or root.name == "src":
                return


def package_name(folder: Path) -> str | None:
    """The name in a folder's package.xml, or None if the folder is no package."""
    try:
        return (ElementTree.parse(folder / "package.xml").findtext("name") or "").strip() or None
    except (OSError, ValueError, LookupError, ElementTree.ParseError):
        return None


def _not_found(name: str) -> str:
    return (
        f"package {name} is neither installed nor in this source tree;"
        f" give its folder with --package {name}=PATH"
    )


def _installed(name: str) -> list[Path]:
    from xacrodoc import packages  # which asks ROS 2's index, or else ROS 1's

    with contextlib.suppress(packages.PackageNotFoundError, OSError, ValueError):
        return [Path(packages.get_path(name))]
    return []


def _packages_below(root: Path) -> list[Path]:
    """The packages that colcon would find under `root`, the shallowest first."""
    packages, queue, seen = [], [(root, 0)], {root}
    for folder, depth in queue:
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError:
            continue
        names = {entry.name for entry in entries}
        if names & _IGNORE_MARKERS:
            continue
        if "package.xml" in names and depth:
            packages.append(folder)
        elif depth < _LEVELS_BELOW and len(queue) < _MOST_FOLDERS:
            below = [one for one in entries if not one.name.startswith(".") and os.path.isdir(one)]
            fresh = sorted({Path(one).resolve() for one in below} - seen)
            seen.update(fresh)
            queue += [(one, depth + 1) for one in fresh]
    return packages

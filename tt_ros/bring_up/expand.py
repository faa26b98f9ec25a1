"""The program that reads a user's URDF or SRDF for a launch file, in the nodes' own Python.

It takes a JSON object with `path`, `xacro_args`, `packages` and, for a URDF, its `srdf`.
"""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

from tt_core import InputError
from tt_robot.io.description.loading import warn_of_unused_arguments
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.xacro_files import Substitutions, with_parameter_names
from tt_robot.io.parsing.xml_files import read_xml


def expanded_text(job: dict[str, Any]) -> str:
    """The file's XML with xacro expanded. A URDF also gets absolute paths to its meshes."""
    substitutions = Substitutions.parse(job["xacro_args"], job["packages"])
    if "srdf" not in job:
        return tostring(read_xml(Path(job["path"]), substitutions), encoding="unicode")
    urdf = Urdf(job["path"], substitutions)
    if job["srdf"] and job["xacro_args"]:  # an argument may be meant for the SRDF
        with contextlib.suppress(InputError):  # which is for its own reader to report
            read_xml(Path(job["srdf"]), substitutions)
    warn_of_unused_arguments(urdf)
    return urdf.portable_text()


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(expanded_text(json.loads(sys.argv[1])).encode())
    except InputError as error:
        sys.exit(with_parameter_names(str(error)))

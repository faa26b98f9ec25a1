"""Make the ROS wheels' CMake files usable: they name the include folders of their build machine."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

_FOREIGN_FOLDER = re.compile(r"/opt/(?:python/cp3|_internal/)[^;\"\s]*")


def _local_folder(foreign: re.Match[str]) -> str:
    if "/include" not in foreign[0]:
        return foreign[0]
    return np.get_include() if "numpy" in foreign[0] else sysconfig.get_path("include")


for file in Path(sys.prefix).glob("share/*/cmake/*.cmake"):
    text = file.read_text()
    if (relocated := _FOREIGN_FOLDER.sub(_local_folder, text)) != text:
        file.write_text(relocated)

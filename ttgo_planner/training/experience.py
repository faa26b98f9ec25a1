"""What a planner has learnt in its cell: a bounded store of solutions, and the model of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_robot import Robot
from ttgo_planner.models.cell_model import CellModel
from ttgo_planner.models.examples import example_type
from ttgo_planner.models.tool import Tool

MOST_EXAMPLES = 12_000
_FORMAT, _VERSION = "tt_motion.examples", 1


@dataclass(frozen=True, eq=False)
class Experience:
    """A folder with two files, each of which is only ever replaced whole."""

    robot: Robot
    folder: Path

    @property
    def model_file(self) -> Path:
        """A fitted model, which `--model` takes too."""
        return self.folder / "model.safetensors"

    def model(self) -> CellModel | None:
        """Return the stored model, if there is one."""
        if not self.model_file.exists():
            return None
        model = CellModel.load(self.model_file)
        model.check_robot(self.robot)
        return model

    def examples(self) -> tuple[np.ndarray, Tool | None]:
        """Return the stored examples, oldest first, and the tool that their goals were for."""
        path, record = self._examples_file, example_type(len(self.robot.joint_names))
        if not path.exists():
            return np.empty(0, record), None
        arrays, details = read_arrays(path, _FORMAT, _VERSION)
        try:
            if details["robot_fingerprint"] != self.robot.fingerprint:
                raise InputError(f"they are of a {details['robot_name']} with other kinematics")
            examples = np.empty(len(arrays["terms"]), record)
            examples["terms"], examples["freedom"] = arrays["terms"], arrays["freedom"]
            return examples, Tool(details["link"], tuple(details["offset"]))
        except MALFORMED as error:
            raise InputError(f"{path}: holds no examples for this robot: {error}") from error

    def store(self, examples: np.ndarray, tool: Tool) -> np.ndarray:
        """Store the newest of the examples, as many as the bound allows, and return those."""
        kept, robot = examples[-MOST_EXAMPLES:], self.robot
        details = {"robot_name": robot.name, "robot_fingerprint": robot.fingerprint} | vars(tool)
        arrays = {name: kept[name] for name in ("terms", "freedom")}
        write_arrays(self._examples_file, _FORMAT, _VERSION, arrays, details)
        return kept

    @property
    def _examples_file(self) -> Path:
        return self.folder / "examples.safetensors"

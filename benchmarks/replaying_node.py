"""A service that gives stored replies in turn, and so costs what rclpy and DDS alone do."""

import gc
import itertools
from pathlib import Path

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from tt_motion import srv

from tt_ros.runtime.lifetime import run_node
from tt_ros.runtime.parameters import fixed_parameter


class ReplayingNode(Node):
    """It replays the serialised replies in a folder, in the order of their names."""

    def __init__(self) -> None:
        super().__init__("replay")
        folder = Path(fixed_parameter(self, "folder", "", "Holds one file for each reply"))
        replies = itertools.cycle(
            [
                deserialize_message(file.read_bytes(), srv.PlanMotion.Response)
                for file in sorted(folder.iterdir())
            ]
        )
        gc.freeze()
        self.create_service(srv.PlanMotion, "~/plan", lambda *_: next(replies))


if __name__ == "__main__":
    run_node(ReplayingNode)

"""One round of a planner's learning: keep solutions, explore around them, and fit anew.

`Learner` runs it as a process, and sends it a pickled `LearningRound` on its standard input.
"""

import os
import pickle
import sys
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt_robot import Request, Scene
from tt_robot.geometry.arrays import Floats
from ttgo_planner.models.examples import example_of
from ttgo_planner.models.fitted_model import FittedModel
from ttgo_planner.models.tool import Tool
from ttgo_planner.training.cell_problems import is_feasible, solved_examples
from ttgo_planner.training.cell_variations import Variation
from ttgo_planner.training.experience import Experience

_AROUND = Variation(shift_m=0.1, joint_shift_rad=0.3)
_PROBLEMS_PER_REQUEST, _MOST_PROBLEMS = 40, 400


@dataclass(frozen=True, eq=False)
class Solved:
    """A request, its whole scene, and the waypoints of its checked solutions."""

    request: Request
    scene: Scene
    paths: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class LearningRound:
    """The requests that the model could not answer by itself since the last round.

    A round solves 40 problems around each of them, and 400 at most. Each moves the goal by up to
    10 cm, and every joint of the start by up to 0.3 rad.
    """

    experience: Experience
    solved: Sequence[Solved]

    def run(self) -> int:
        """Store the examples and then the model, and return the number of examples."""
        robot, (old, tool) = self.experience.robot, self.experience.examples()
        rng = np.random.default_rng()
        found = [example_of(p, one.request.goals[0]) for one in self.solved for p in one.paths]
        for k in range(min(_PROBLEMS_PER_REQUEST * len(self.solved), _MOST_PROBLEMS)):
            near = self.solved[-1 - k % len(self.solved)]
            request = _AROUND.of_request(near.request, robot, near.scene, rng)
            if is_feasible(robot, request, near.scene, rng):
                found += solved_examples(robot, request, near.scene, rng)
        tool = self._usual_tool() or tool or Tool(robot.tip_link)
        examples = self.experience.store(np.concatenate([old, *found]), tool)
        FittedModel.fit(robot, tool, examples).save(self.experience.model_file)
        return len(examples)

    def _usual_tool(self) -> Tool | None:
        goals = (goal for one in self.solved for goal in one.request.goals)
        tools = Counter(Tool(p.link, tuple(p.offset)) for goal in goals for p in goal.positions)
        links = self.experience.robot.link_names  # a held object is no tool for good
        return next((tool for tool, _ in tools.most_common() if tool.link in links), None)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):  # the pipe closes when the parent ends, in whatever way
        pass
    os._exit(1)


if __name__ == "__main__":
    work = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    print(work.run())

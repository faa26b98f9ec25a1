"""Choose a benchmark, and run it on one core, unless it is about several."""

import argparse
import importlib
import os
from pathlib import Path

BENCHMARKS = {
    "kernels": "collision checks per second, against batched torch",
    "cross": "TT-cross of the 10-D Ackley function, against tntorch",
    "mbm": "planning and IK on a batch, against VAMP, roboplan and pytracik",
    "release": "planning, IK, control and perception, against another checkout",
    "service": "what a call through the planner node adds to the planning time; needs ROS",
    "ablation": "what each stage of the search adds, on a batch",
    "dual-arm": "100 crossing reaches of two FR3s, with all stages and with each alone",
    "tight-fits": "held parts into pockets of 10 to 1 mm clearance, and a detailed held mesh",
    "tool-paths": "blended paths of many waypoints against a single plan, and moving starts",
    "any-arm": "50 random requests for any robot's files, judged on its meshes",
    "memory": "resident memory over many queries of a batch",
    "perception": "fields of two real clouds: accuracy, speed, size and planning",
    "control": "the controller: step time against pytorch-mppi, samples, arrivals and dodging",
    "expert": "the controller with and without its expert, at equal samples and at equal time",
    "crossing": "contacts with a box that only the camera sees, with and without its speed",
    "cell-models": "four cells with and without a fitted model, and with nearest examples",
    "cell-memory": "a memory of motion of the bundled cell, on unseen scenes",
    "start-up": "the first and a warm `ttmotion plan`, against importing NumPy and Numba",
    "growth": "time and memory at ten times the usual size of each input",
    "soak": "all nodes for ten minutes, under random goals, calls and lost clouds; needs ROS",
    "scaling": "two workers against one, on local processes and on Dask",
    "sdf-paper": "the TT-SDF paper's Tables I to III: memory of motion for flights",
    "ttgo-paper": "the TTGO paper's functions, arms and Tables 1 to 3, against uniform seeds",
    "poe-paper": "the TT-PoE-MPPI paper's tasks, against plain and projected MPPI",
    "ttts-paper": "the tree search paper's tasks, against TTGO, plain MCTS and CMA-ES",
}
_ON_A_BATCH = ("mbm", "ablation", "memory")
_ON_ALL_CORES = ("paper", "scaling", "service", "soak", "start-up")


def main() -> None:
    """Parse the arguments before anything starts threads."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    names = parser.add_subparsers(dest="name", required=True)
    for name, description in BENCHMARKS.items():
        command = names.add_parser(name, help=description, description=description)
        command.add_argument("--quick", action="store_true", help="a smaller, rougher run")
        if name in _ON_A_BATCH:
            command.add_argument("batch", type=Path, help="SCENE REQUEST lines for the Panda")
        if name == "perception":
            where = "holds the two table-top clouds named in benchmarks/clouds.py"
            usual = Path("../shared/data/clouds")
            command.add_argument("folder", type=Path, nargs="?", default=usual, help=where)
        if name in ("control", "expert"):
            where, usual = (
                "SCENE REQUEST lines for the Panda",
                Path("../shared/data/mbm/joint_goals.txt"),
            )
            command.add_argument("batch", type=Path, nargs="?", default=usual, help=where)
        if name == "release":
            command.add_argument("other", type=Path, help="the other checkout")
            where = "holds mbm/joint_goals.txt, mbm/pose_goals.txt and clouds/"
            command.add_argument("--data", type=Path, default=Path("../shared/data"), help=where)
            command.add_argument("--turn", type=int, default=25, help="problems in a row, per side")
            command.add_argument("--only", default="", help="run the work whose name holds this")
        if name == "any-arm":
            command.add_argument("robot", help="a URDF or xacro file, or a MoveIt config's folder")
            for option in "--srdf", "--joint-limits", "--spheres", "--group":
                command.add_argument(option, help="as for `ttmotion plan`")
            for option in "--xacro-arg", "--package":
                command.add_argument(option, action="append", default=[], help="likewise")
        if name == "mbm":
            command.add_argument("--plot", type=Path, default=Path("build/mbm.png"))
        if name == "cell-models":
            command.add_argument("--plot", type=Path, default=Path("build/cell_models.png"))
            own = "your own cell, in place of the four"
            command.add_argument("--cell", type=Path, nargs=2, metavar=("SCENE", "TASK"), help=own)
            command.add_argument("--robot", default="panda", help="of that cell")
        if name.endswith("-paper"):
            command.add_argument("--figures", type=Path, default=Path("build/figures"))
            command.add_argument("--only", default="", help="run the parts whose name holds this")
        if name.endswith("-paper") and name != "sdf-paper":  # which tests on its last flights
            command.add_argument("--seed", type=int, default=0, help="of the first trial")
    arguments = vars(parser.parse_args())
    paper, _, suffix = (name := arguments.pop("name")).rpartition("-")
    module = f"papers.{paper}" if suffix == "paper" else name.replace("-", "_")

    if name != "start-up":  # which runs commands as a user's shell does
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if not name.endswith(_ON_ALL_CORES) and hasattr(os, "sched_setaffinity"):  # peers start threads
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    from tt_core import TtMotionError

    try:
        importlib.import_module(f"benchmarks.{module}").run(**arguments)
    except TtMotionError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()

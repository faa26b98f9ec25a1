"""The tasks of the papers that the solvers come from: small dynamics and costs, to try them on."""

from tt_tasks.control.manifolds import SinusoidManifold, SphereManifold
from tt_tasks.control.obstacles import ObstacleGrid, OnlineObstacles
from tt_tasks.control.pushing import PushBottle, PushBox, PushCylinder
from tt_tasks.control.task import ControlTask, Episode, run_episode
from tt_tasks.flight.datasets import FLIGHT_DATASETS, FlightDataset, warm_start
from tt_tasks.flight.flights import Flights
from tt_tasks.flight.ilqr import Flown, improve
from tt_tasks.optimisation.arms import ArmProblem, BlackBoxArmProblem
from tt_tasks.optimisation.bimanual import BimanualTurn
from tt_tasks.optimisation.face_switching import FaceSwitching
from tt_tasks.optimisation.functions import GaussianMixture, Himmelblau, Rosenbrock, Sinusoid, Wells
from tt_tasks.optimisation.planar_cell import PlanarCell
from tt_tasks.optimisation.problem import Problem
from tt_tasks.optimisation.robot_cells import RobotCell, ShelfCell
from tt_tasks.two_arms import TwoArms, box_yaw_rad

__all__ = [
    "FLIGHT_DATASETS",
    "ArmProblem",
    "BimanualTurn",
    "BlackBoxArmProblem",
    "ControlTask",
    "Episode",
    "FaceSwitching",
    "FlightDataset",
    "Flights",
    "Flown",
    "GaussianMixture",
    "Himmelblau",
    "ObstacleGrid",
    "OnlineObstacles",
    "PlanarCell",
    "Problem",
    "PushBottle",
    "PushBox",
    "PushCylinder",
    "RobotCell",
    "Rosenbrock",
    "ShelfCell",
    "Sinusoid",
    "SinusoidManifold",
    "SphereManifold",
    "TwoArms",
    "Wells",
    "box_yaw_rad",
    "improve",
    "run_episode",
    "warm_start",
]

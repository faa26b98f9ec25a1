"""The scene over the time of a motion: a sequence grasps, releases, and allows contacts."""

from dataclasses import dataclass, replace

from tt_cli.analysis.problem import Problem
from tt_robot import Robot, Scene, SequenceRequest, Stop
from tt_robot.geometry.arrays import Floats
from tt_robot.problem.handled_objects import after_grasp, after_release
from ttgo_planner import Motion


@dataclass(frozen=True, eq=False)
class Phase:
    """A scene that holds from the end of the phase before until `end_s`."""

    end_s: float
    scene: Scene


def phases_of(problem: Problem, motion: Motion) -> list[Phase]:
    """Return the phases in order. The last one ends with the motion, and may take no time."""
    scene, trajectory, phases = problem.scene_at_start, motion.trajectory, list[Phase]()

    def hold(end_s: float, held: Scene) -> None:
        if phases and phases[-1].scene is held:
            phases.pop()
        phases.append(Phase(end_s, held))

    stops = problem.request.stops if isinstance(problem.request, SequenceRequest) else ()
    masses_kg = dict[str, float]()
    for stop, legs, stop_s in zip(stops, motion.legs, motion.stop_times_s, strict=True):
        masses_kg |= {name: held.mass_kg for name, held in scene.attachments.items()}
        contacts = Scene(allowed_pairs=stop.allowed_contacts(scene))
        if stop.motion == "free":
            hold(stop_s - (legs.approach.duration_s if legs.approach else 0.0), scene)
        if legs.approach or stop.motion != "free":
            hold(stop_s, scene.updated(contacts) if contacts.allowed_pairs else scene)
        scene = scene_after(problem.robot, scene, stop, trajectory.sample(stop_s), masses_kg)
        if legs.retreat:
            hold(stop_s + legs.retreat.duration_s, scene.updated(contacts))
    hold(float(trajectory.time[-1]), scene)
    return phases


def scene_after(
    robot: Robot, scene: Scene, stop: Stop, q: Floats, masses_kg: dict[str, float]
) -> Scene:
    """Return the scene after a stop at `q`. `masses_kg` are those of what was held before."""
    kinematics = robot.kinematics(scene.joint_positions)
    if stop.detach:
        T_base_link = kinematics.pose(q, scene.attachments[stop.detach].link)
        scene = after_release(scene, stop.detach, T_base_link)
    if grasp := stop.attach:
        grasp = replace(grasp, mass_kg=grasp.mass_kg or masses_kg.get(grasp.object, 0.0))
        scene = after_grasp(scene, grasp, kinematics.pose(q, grasp.link))
    return scene.in_state(stop.joint_positions) if stop.joint_positions else scene

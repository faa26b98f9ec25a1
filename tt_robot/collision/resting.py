"""Checkers in which a held object may be lifted from its support, and set down on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tt_robot.collision.checker import CollisionChecker
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.collision.kernels.contacts import contacts_at
from tt_robot.collision.kernels.model import ALLOWED
from tt_robot.collision.kernels.rests import NO_RESTS, REST
from tt_robot.collision.support_faces import (
    MOST_GAP_M,
    Face,
    face_below,
    face_under,
    hull_corners,
    pose_of,
)
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.kernels.shapes import FIELD, MESH
from tt_robot.geometry.transforms import flatten_pose, inverse, transform_points, transform_spheres

MOST_SUNK_M = 0.002
"""How deep an object may start in its support, since measured poses put it a little into it."""
_MOST_PRESSED_M = 2e-4  # at a goal: only for rounding, and the hull's facets around a curved object
_SLACK_M = 1.5e-4  # from a funnel's tip up to the object; with less, no way out could be proven
_SLOPE = 0.5  # the least rise per step sideways
_COMMANDED_RADIUS_M = 0.02  # at least, since without padding a route may leave at a flat angle
_GRAZING_M = 1e-3  # from less clearance, spheres hardly find a way out
_LIFTED_M = 0.004  # a start that is lower still rests, however close its spheres are
_SLIDING_M = 3e-4  # by which a straight move may stray below a named support's face


@dataclass(frozen=True, eq=False)
class _Placed:
    """A held object or a link, as one shape of the scene sees it."""

    name: str
    body: int
    number: int
    shape: Records
    T_shape_body: Floats


@dataclass(frozen=True, eq=False)
class _Funnel:
    """Where a body may be over a face: `floor_m` above it at least, and higher to the sides."""

    one: _Placed
    face: Face
    floor_m: float
    slope: float = _SLOPE
    overlap_m: float = 0.0


def resting_at(
    checker: CollisionChecker, q: Floats, *, is_start: bool = False, standoff_m: float = 0.0
) -> CollisionChecker:
    """A checker that lets held objects come to where they rest at `q`, and leave from there.

    Near there an object and the hand that holds it may be inside their padding, and as low as at
    `q`, but must rise as they move sideways. At a start, spheres that are only inside the padding
    need none of this, since `CollisionChecker.leaving` lets them out.

    `standoff_m` is for a controller, which keeps that clearance and follows a route only roughly.
    Its funnels are deeper and wider, so that they hold every planned route.
    """
    if not checker.scene.attachments:
        return checker
    funnels = []
    for one, face in _rests(checker, q, is_start):
        floor_m, slope = face.gap_m - max(_SLACK_M, 1.5 * standoff_m), _SLOPE
        if standoff_m:
            rim_m = max(float(checker.model.margins[0, one.body, one.number]), floor_m) + standoff_m
            slope = min(_SLOPE / 2, (rim_m - floor_m) / _COMMANDED_RADIUS_M)
        if floor_m > 0 or one.name in checker.scene.attachments:  # a link never touches
            funnels.append(_Funnel(one, face, floor_m, slope))
    return _with_funnels(checker, funnels)


def starting_at(checker: CollisionChecker, q: Floats) -> CollisionChecker:
    """A checker that lets the arm out of its padding at `q`, and lift what rests there."""
    return resting_at(checker, q, is_start=True).leaving(q)


def resting_anywhere(checker: CollisionChecker, q: Floats) -> CollisionChecker:
    """For the search of a goal: held objects may be anywhere on the supports that they have at `q`.

    It is the same checker if there is no such support, or none that is new.
    """
    if not checker.scene.attachments:
        return checker
    known = checker.model.rests[["body", "shape", "level", "slope"]].tolist()
    funnels = [
        _Funnel(one, face, -_MOST_PRESSED_M if one.name in checker.scene.attachments else 0.0, 0.0)
        for one, face in _rests(checker, q, is_start=False)
        if (one.body, one.number, face.level_m, 0.0) not in known
    ]
    return _with_funnels(checker, funnels)


def kept_above(checker: CollisionChecker, q: Floats, held: str, support: str) -> CollisionChecker:
    """Limit the allowed contact of a held object with a support that it rests on at `q`.

    It may slide on that face, but not sink into it, nor be dragged along while it is sunk. It may
    brush the rest of the support, such as the sides of a pocket, but not go through it.
    """
    margins, funnels = checker.model.margins.copy(), []
    overlap_m = attachment_spheres(checker.scene.attachments[held]).tolerance_m + MOST_SUNK_M
    for number, (name, _) in enumerate(checker.scene.obstacles):
        if name != support or checker.model.shapes["kind"][number] == FIELD:
            continue
        face = _face(checker, one := _placed(checker, q, held, number))
        margins[:, one.body, number] = -_SLIDING_M if face else -overlap_m
        if face and face.gap_m >= -MOST_SUNK_M:
            funnel = _Funnel(one, face, face.gap_m - _SLACK_M)
            funnels.append(replace(funnel, overlap_m=overlap_m - _SLIDING_M))
    return _with_funnels(checker.with_model(checker.model._replace(margins=margins)), funnels)


def too_deep(checker: CollisionChecker, q: Floats, most_m: float) -> str | None:
    """Say which held object is deeper than `most_m` in a support that it may not enter, if any."""
    for one, _ in _grazing(checker, q) if checker.scene.attachments else ():
        is_held = one.name in checker.scene.attachments
        is_checked = is_held and checker.model.margins[0, one.body, one.number] != ALLOWED
        if is_checked and (face := _face(checker, one)) and face.gap_m < -most_m:
            support = checker.scene.obstacles[one.number][0]
            return (
                f"{one.name} is {-1e3 * face.gap_m:.1f} mm deep in {support},"
                f" and may be at most {1e3 * most_m:g} mm"
            )
    return None


def obstruction(checker: CollisionChecker, q: Floats, within_m: float = 0.0) -> str | None:
    """Say what keeps a motion from ending at `q`, or has less clearance there than `within_m`."""
    contacts = resting_at(checker, q).contacts(q, within_m)
    return (too_deep(checker, q, _MOST_PRESSED_M) or str(contacts[0])) if contacts else None


def _rests(checker: CollisionChecker, q: Floats, is_start: bool) -> Iterator[tuple[_Placed, Face]]:
    """The faces that held objects rest on, and planes over whatever is near and no higher.

    At a goal they also count for the links that move as one with such an object.
    """
    model, grazing = checker.model, list(_grazing(checker, q))
    near = [
        (one, _face(checker, one), distance_m)
        for one, distance_m in grazing
        if one.name in checker.scene.attachments
    ]
    lowest_m = -MOST_SUNK_M if is_start else -_MOST_PRESSED_M

    def may_rest(one: _Placed, face: Face) -> bool:
        return face.gap_m >= lowest_m or model.margins[0, one.body, one.number] < 0

    def is_lifted(face: Face, distance_m: float) -> bool:
        return distance_m >= _GRAZING_M and face.gap_m >= _LIFTED_M

    supports = {
        one.body: (pose_of(one.shape)[:3, :3] @ face.normal, face.gap_m)
        for one, face, distance_m in near
        if face and may_rest(one, face) and not (is_start and is_lifted(face, distance_m))
    }
    for one, face, _ in near:
        if one.body not in supports:
            continue
        normal, gap_m = supports[one.body]
        normal = normal @ pose_of(one.shape)[:3, :3]
        plane = face or face_below(one.shape, _corners(checker, one), normal, gap_m)
        if not plane or not may_rest(one, plane):
            continue
        if model.margins[0, one.body, one.number] >= 0:
            yield one, plane
        for link, _ in () if is_start else grazing:
            is_rigid = model.bodies["frame"][link.body] == model.bodies["frame"][one.body]
            if is_rigid and link.number == one.number and link.name in checker.robot.spheres:
                leaves = checker.robot.spheres[link.name].leaves
                spheres = transform_spheres(link.T_shape_body, leaves)
                bottom_m = float((spheres[:, :3] @ plane.normal - spheres[:, 3]).min())
                yield link, replace(plane, gap_m=bottom_m - plane.level_m)


def _grazing(checker: CollisionChecker, q: Floats) -> Iterator[tuple[_Placed, float]]:
    """Each body whose spheres have next to no clearance of a shape, and their distance.

    A held object that may touch a shape is listed as soon as it may be resting on it.
    """
    names, margins = checker.body_names, np.stack([checker.model.margins[0]] * 2)
    held = margins[:, len(checker.robot.spheres) :]
    held[held < 0] = MOST_GAP_M
    model = checker.model._replace(margins=margins, rests=NO_RESTS)
    contacts = contacts_at(model, checker.as_rows(q)[0], _GRAZING_M)
    for body, number, clearance_m in contacts[["body", "other", "clearance"]].tolist():
        if number >= 0:
            distance_m = clearance_m + float(margins[0, body, number])
            yield _placed(checker, q, names[body], number), distance_m


def _placed(checker: CollisionChecker, q: Floats, name: str, number: int) -> _Placed:
    held, shape = checker.scene.attachments.get(name), checker.model.shapes[number : number + 1]
    T_shape_body = inverse(pose_of(shape)) @ checker.kinematics.pose(q, held.link if held else name)
    return _Placed(name, checker.body_names.index(name), number, shape, T_shape_body)


def _corners(checker: CollisionChecker, one: _Placed) -> Floats:
    return transform_points(one.T_shape_body, hull_corners(checker.scene.attachments[one.name]))


def _face(checker: CollisionChecker, one: _Placed) -> Face | None:
    leaves = attachment_spheres(checker.scene.attachments[one.name]).leaves
    spheres, up = transform_spheres(one.T_shape_body, leaves), np.array(checker.up)
    up = up @ pose_of(one.shape)[:3, :3]
    return face_under(one.shape, checker.model.surfaces, _corners(checker, one), spheres, up)


def _with_funnels(checker: CollisionChecker, funnels: Sequence[_Funnel]) -> CollisionChecker:
    if not funnels:
        return checker
    model = checker.model
    leaves, rows = [model.leaves], model.rests.tolist()
    for funnel in funnels:
        one, face, (shape,) = funnel.one, funnel.face, funnel.one.shape
        if held := checker.scene.attachments.get(one.name):
            corners, first = hull_corners(held), sum(map(len, leaves))
            packets = np.zeros((-(-len(corners) // WIDTH), 4, WIDTH), np.float32)
            packets[:, :3] = np.resize(corners, (len(packets), WIDTH, 3)).swapaxes(1, 2)
            leaves.append(packets)
            count = len(packets)
        else:
            first = WIDTH * model.bodies["first_packet"][one.body]
            count = len(checker.robot.spheres[one.name].clusters)
        nodes = (shape["first"], shape["end"]) if shape["kind"] == MESH else (0, 0)
        parts = one.body, one.number, (first, first + count), nodes, flatten_pose(one.T_shape_body)
        padding_m = model.margins[0, one.body, one.number]
        sizes = funnel.floor_m, funnel.slope, padding_m, funnel.overlap_m
        rows.append((*parts, face.normal, face.level_m, *sizes))
    added = model._replace(leaves=np.concatenate(leaves), rests=np.array(rows, REST))
    return checker.with_model(added)

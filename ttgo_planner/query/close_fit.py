"""A problem with close spheres around its held meshes, for when the quick ones do not fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from tt_robot import Attachment, Mesh, Request, Scene, SequenceRequest
from tt_robot.geometry.shapes import Shape

R = TypeVar("R", Request, SequenceRequest)


def with_close_fit(request: R, scene: Scene) -> tuple[R, Scene] | None:
    """Return the problem with `close_fit` set on each mesh that it holds or grasps, if any."""
    stops = request.stops if isinstance(request, SequenceRequest) else ()
    if not (scene.attachments or request.attachments or stops):
        return None
    grasped: set[str] = {stop.attach.object for stop in stops if stop.attach} & scene.objects.keys()
    held: list[Attachment] = [*scene.attachments.values(), *request.attachments.values()]
    parts = [*(one.shapes for one in held), *(scene.objects[name] for name in grasped)]
    if all(one.close_fit for shapes in parts for one in shapes if isinstance(one, Mesh)):
        return None
    objects = {**scene.objects, **{name: _shapes(scene.objects[name]) for name in grasped}}
    return (
        replace(request, attachments=_attachments(request.attachments)),
        replace(scene, objects=objects, attachments=_attachments(scene.attachments)),
    )


def _attachments(held: Mapping[str, Attachment]) -> dict[str, Attachment]:
    return {name: replace(one, shapes=_shapes(one.shapes)) for name, one in held.items()}


def _shapes(shapes: Sequence[Shape]) -> list[Shape]:
    return [one.closely_fitted() if isinstance(one, Mesh) else one for one in shapes]

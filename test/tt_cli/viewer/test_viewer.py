"""`ttmotion plan --view`, driven in headless Chromium."""

import colorsys
import contextlib
import io
import json
import re
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv
from PIL import Image
from playwright.sync_api import expect

from tt_cli.viewer.bodies import MARK_COLOUR
from tt_robot import read_request, read_scene
from tt_robot.drawing import solution_colour

from support.browser import needs_chromium, page_at
from support.command import COMMAND
from support.paths import REACH

pytestmark = [pytest.mark.slow, needs_chromium]
RIGHTWARD_ARROW = 0.45, 0.87, 0.6  # the y axis of the goal's handle


@contextlib.contextmanager
def viewer_of(scene, status=0):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = ["plan", scene, REACH, "--solutions", "3", "--view", "--port", str(port)]
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    command = ["env", "--default-signal=INT", *COMMAND, *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as viewer:
        try:
            yield next(
                found[0] for line in viewer.stderr if (found := re.search(r"http://\S+", line))
            )
            viewer.send_signal(signal.SIGINT)
            assert viewer.wait(30) == status
        finally:
            viewer.kill()


@contextlib.contextmanager
def page_of(scene, status=0):
    with viewer_of(scene, status) as url:
        assert url.startswith("http://127.0.0.1:")
        with page_at(f"{url}/?fixedDpr=0.5") as page:  # software rendering is slow
            page.add_style_tag(content=".mantine-Notifications-root {display: none}")
            yield page


def coloured(page, *colours):
    """For each colour, where the 3D view, left of the panel, has it."""
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))[:, :500] / 255
    hue, saturation, _ = np.moveaxis(rgb_to_hsv(pixels), -1, 0)
    aparts = ((hue - colorsys.rgb_to_hsv(*colour)[0] + 0.5) % 1 - 0.5 for colour in colours)
    return [(np.abs(apart) < 0.03) & (saturation > 0.3) for apart in aparts]


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline


def rows_of(page):
    return [row.split() for row in page.locator("tr:has(td)").all_inner_texts()]


def saved(page, kind, folder):
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Save {kind}").dispatch_event("click")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_solutions_are_listed_and_played_and_follow_a_dragged_goal(planner, panda, tmp_path):
    def assert_lists_the_plans_of(request):
        motions = planner.plan(request, solutions=3).solutions
        figures = [
            [f"{m.trajectory.duration_s:.2f}", f"{m.trajectory.length_rad:.2f}", m.source]
            for m in motions
        ]
        assert figures
        eventually(lambda: [[row[2], row[4], row[-1]] for row in rows_of(page)] == figures)

    (scene := tmp_path / "empty.yaml").write_text("{}")
    with page_of(scene) as page:
        assert_lists_the_plans_of(read_request(REACH, panda))
        clock = page.get_by_role("textbox").first
        shown = clock.input_value()
        eventually(lambda: clock.input_value() != shown)
        page.get_by_label("Play").dispatch_event("click")

        colours = [solution_colour(rank) for rank in range(3)]
        eventually(lambda: all(50 < path.sum() < 3000 for path in coloured(page, *colours)))
        rows, columns = np.nonzero(coloured(page, RIGHTWARD_ARROW)[0])
        x, y = float(columns.max() - 6), float(np.median(rows[columns > columns.max() - 10]))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - 8, y - 2)
        page.mouse.up()
        y_field = page.get_by_role("textbox").nth(2)
        expect(y_field).not_to_have_value("-0.2", timeout=60_000)

        request = read_request(saved(page, "request", tmp_path), panda)
        goal = request.goals[0].positions[0].region.pose[:3, 3]
        assert np.allclose(goal, (0.71, float(y_field.input_value()), 0.33), atol=1e-3)
        assert goal[1] > -0.19
        assert_lists_the_plans_of(request)


def test_a_collision_is_marked_until_the_obstacle_is_moved_away(planner, panda, tmp_path):
    name = "<img src=x onerror=alert(1)> {1+1} **can**"
    around_the_hand = {"type": "box", "dimensions": [0.2] * 3}
    thing = {"id": name, "primitives": [around_the_hand], "pose": {"position": [0, 0.6, 0.3]}}
    scene = tmp_path / "given.yaml"
    scene.write_text(json.dumps({"world": {"collision_objects": [thing]}}))
    with page_of(scene, status=1) as page:
        expect(page.get_by_text("In red: panda_").first).to_contain_text(name, timeout=120_000)
        assert page.locator("img[src=x]").count() == 0
        eventually(lambda: coloured(page, MARK_COLOUR)[0].sum() > 2000)
        rows, columns = np.nonzero(coloured(page, MARK_COLOUR)[0])
        page.mouse.click(float(np.median(columns)), float(np.percentile(rows, 80)))
        y_field = page.get_by_role("textbox").nth(2)
        expect(y_field).to_have_value("0.6", timeout=120_000)

        y_field.fill("1.25")
        expect(page.get_by_text("solved in")).to_be_visible(timeout=120_000)
        (box,) = read_scene(saved(page, "scene", tmp_path), panda).objects[name]
        assert np.allclose(box.pose[:3, 3], (0, 1.25, 0.3))

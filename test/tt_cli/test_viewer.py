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

from tt_robot.drawing import solution_colour

from support.browser import needs_chromium, page_at
from support.command import COMMAND
from support.paths import CELL, REACH

pytestmark = [pytest.mark.slow, needs_chromium]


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


@pytest.fixture
def url(planner):
    with viewer_of(CELL) as url:
        yield url


@pytest.fixture
def page(url):
    with page_at(url) as page:
        yield page


def coloured(page, rank):
    """Where the 3D view, left of the panel, has a solution's colour."""
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))[:, :560] / 255
    hue, saturation, _ = np.moveaxis(rgb_to_hsv(pixels), -1, 0)
    apart = (hue - colorsys.rgb_to_hsv(*solution_colour(rank))[0] + 0.5) % 1 - 0.5
    return (np.abs(apart) < 0.04) & (saturation > 0.4)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline


def test_solutions_are_drawn_played_and_hidden(url, page):
    assert url.startswith("http://127.0.0.1:")
    expect(page.get_by_text("solved in")).to_be_visible(timeout=120_000)
    clock = page.get_by_role("textbox")
    shown = clock.input_value()
    eventually(lambda: clock.input_value() != shown)

    page.get_by_label("Play").uncheck()
    eventually(lambda: all(coloured(page, rank).sum() > 50 for rank in range(3)))
    for number in 2, 3:
        page.get_by_label(re.compile(rf"^{number}\. ")).uncheck()
    eventually(lambda: coloured(page, 1).sum() + coloured(page, 2).sum() == 0)

    clock.fill("0.3")
    clock.press("Enter")
    eventually(lambda: np.array_equal(coloured(page, 0), coloured(page, 0)))
    early = coloured(page, 0)
    clock.fill("1.3")
    clock.press("Enter")
    eventually(lambda: (coloured(page, 0) ^ early).sum() > 2000)


def test_an_objects_name_stays_text(planner, tmp_path):
    name = "<img src=x onerror=alert(1)> {1+1} **can**"
    around_the_hand = {"type": "box", "dimensions": [0.2] * 3}
    thing = {"id": name, "primitives": [around_the_hand], "pose": {"position": [0, 0.6, 0.3]}}
    scene = tmp_path / "scene.yaml"
    scene.write_text(json.dumps({"world": {"collision_objects": [thing]}}))
    with viewer_of(scene, status=1) as url, page_at(url) as page:
        expect(page.get_by_text(name).first).to_be_visible(timeout=120_000)
        assert page.locator("img[src=x]").count() == 0

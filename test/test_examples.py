import runpy

import pytest

from support.paths import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("01_plan.py", 3),
        ("02_optimise.py", 8),
        ("03_control.py", 1),
        ("04_shelf_ik.py", 3),
        ("05_push.py", 2),
        ("06_switch_faces.py", 2),
        ("07_two_arms.py", 3),
        ("08_remember.py", 2),
        ("09_dual_fr3.py", 2),
    ],
)
def test_an_example_prints_all_its_solutions(planner, capsys, name, lines):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) == lines

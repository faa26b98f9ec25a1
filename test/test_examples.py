import runpy

import pytest

from support.paths import ROOT


@pytest.mark.parametrize(
    ("name", "lines"), [("01_plan.py", 3), ("02_optimise.py", 8), ("03_control.py", 1)]
)
def test_an_example_prints_all_its_solutions(planner, capsys, name, lines):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) == lines

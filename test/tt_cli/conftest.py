import gc
import sys

import pytest

from tt_cli.main import main


@pytest.fixture
def run(planner, capsys, monkeypatch, tmp_path):
    """`ttmotion` in this process, in an empty folder. Returns what it has printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "freeze", lambda: None)

    def run(*arguments, status=0):
        words = [w for one in arguments for w in (one.split() if type(one) is str else [str(one)])]
        monkeypatch.setattr(sys, "argv", ["ttmotion", *words])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert (ending.value.code or 0) == status, printed
        return printed

    return run

"""`make demo`. Its headless tour runs in .ci/run."""

import os
import signal
import subprocess
import sys

import pytest

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

from support.paths import ROOT


def test_an_interrupt_leaves_no_process(compiled, capfd):
    command = [sys.executable, ROOT / "examples/demo"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as demo:
        try:
            assert any(line.startswith("Open http://127.0.0.1") for line in demo.stdout)
            demo.send_signal(signal.SIGINT)  # a terminal would signal the nodes too
            assert demo.wait(60) == 0
            with pytest.raises(ProcessLookupError):
                os.killpg(demo.pid, 0)
        finally:
            demo.terminate()
    assert "Traceback" not in capfd.readouterr().err

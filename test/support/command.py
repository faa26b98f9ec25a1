"""`ttmotion` as a process."""

import json
import subprocess
import sys

COMMAND = sys.executable, "-m", "tt_cli"


def ttmotion(*arguments, status=0):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]

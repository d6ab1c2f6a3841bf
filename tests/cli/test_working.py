"""The "still working" message of a long computation."""

import subprocess
import sys

PROGRAM = """
import sys
from afim.cli import output

output._QUIET_SECONDS = 30
with output.working("reading"):
    pass
output._QUIET_SECONDS = 0.05
with output.working("waiting"):
    sys.stdin.read()
print("done")
"""


def test_long_work_is_reported_repeatedly_and_short_work_is_not():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", PROGRAM], text=True, **pipes) as process:
        assert process.stderr.readline() == "waiting: still working (Ctrl-C stops it)\n"
        assert process.stderr.readline() == "waiting: still working\n"
        output, _ = process.communicate(timeout=60)
    assert (output, process.returncode) == ("done\n", 0)

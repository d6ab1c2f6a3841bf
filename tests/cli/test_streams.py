"""Standard streams that cannot be used. Exit code 1 is the answer no, and is never a failure's."""

import io
import os
import subprocess
import sys

import pytest

from afim.cli import output
from afim.display import Text


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("check - <&-", 2, "afim: standard input: cannot be read: Bad file descriptor\n"),
        ("check --ar 0.5 >&-", 2, "afim: the output cannot be written: Bad file descriptor\n"),
        ("--help >&-", 2, "afim: the output cannot be written: Bad file descriptor\n"),
        ("--version >/dev/full", 2, "afim: the output cannot be written: No space left on device\n"),
        ("check --ar 5 2>/dev/full", 2, ""),
        ("check --wrong 2>/dev/full", 2, ""),
        ("check --ar 5 2>&-", 2, ""),
        ("script --ar 0.5 --backend sympy --method integral -o f.py <&- >&- 2>/dev/full", 0, ""),
    ],
)
def test_closed_and_full_streams(tmp_path, line, code, said):
    command = ["sh", "-c", f'"$0" -m afim {line}', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (code, "", said)


def test_a_device_that_claims_to_be_a_terminal():
    """As NUL does on Windows."""

    class Null(io.StringIO):
        def isatty(self):
            return True

        def fileno(self):
            return descriptor

    descriptor = os.open(os.devnull, os.O_WRONLY)
    output.write([Text("word " * 20, "good")], stream := Null())
    os.close(descriptor)
    assert stream.getvalue() == "word " * 15 + "word\n" + "word " * 3 + "word\n"

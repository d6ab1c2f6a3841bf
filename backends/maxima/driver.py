"""The driver for Maxima, which keeps one process running. It uses pipes: Windows has no pseudo-terminal."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from pathlib import Path
from typing import Any

import pexpect
from pexpect.popen_spawn import PopenSpawn

from afim.engines import Driver
from afim.errors import EngineError

_MARK = "AFIM REPLY "

# Maxima asks every interactive question through `retrieve`. This version leaves by `throw`, since the
# integrator would catch an error and continue. Each request gets one marked reply line, even if it fails.
_LISP = f"""
(in-package :maxima)

(defun afim-reply (status text)
  (format t "~%{_MARK}~a ~a~%" status (substitute #\\Space #\\Newline text))
  (finish-output))

(defun retrieve (question &rest flags)
  (declare (ignore flags))
  (throw 'afim-question
    (let (($display2d nil) ($linel 10000))
      (with-output-to-string (*standard-output*) (displa question)))))

(defun $afim_version () (afim-reply "done" *autoconf-version*))

(defun $afim_run (file)
  (let* ((finished nil)
         (question (catch 'afim-question
                     (setq finished (cdr (meval `(($errcatch) (($batchload) ,file)))))
                     nil)))
    (afim-reply (cond (question "question") (finished "done") (t "error")) (or question ""))))
"""


class MaximaDriver(Driver):
    """Clears all definitions between scripts, and turns an interactive question into an error."""

    def __init__(self, program: str) -> None:
        self.program = program

    def start(self) -> str:
        Path("afim.lisp").write_text(_LISP, encoding="ascii")
        # With a folder of its own it reads no maxima-init.mac, and writes nothing to the user's home. The
        # path must be absolute: Maxima takes `.` for the root, and from 5.48 searches all that is below.
        # It goes in the environment, since the scripts that start Maxima split and unquote their arguments.
        os.environ["MAXIMA_USERDIR"] = Path.cwd().as_posix()
        command = [self.program, "--very-quiet", "-p", "afim.lisp"]
        self.maxima: Any = PopenSpawn(command, encoding="utf-8", codec_errors="replace")
        # Had it failed to load the file, it would never reply.
        return "Maxima " + self._request(
            "if ?fboundp('afim_version) = false then quit() else afim_version()$"
        )

    def run(self, script: Path) -> None:
        self._request(f'(kill(all), reset(), afim_run("{script.name}"))$')

    def _request(self, statement: str) -> str:
        """Pass on what Maxima prints up to its reply, and return that."""
        with contextlib.suppress(OSError):  # a dead Maxima is reported below, with its final output
            self.maxima.send(statement + "\n")
        line, pause = "", 0.0
        while True:
            try:
                chunk = self.maxima.read_nonblocking(2**16, 1).replace("\r", "")
            except pexpect.EOF:
                raise EngineError("Maxima ended unexpectedly") from None
            pause = 0.0 if chunk else min(pause + 0.0002, 0.02)  # on pipes, pexpect does not wait
            time.sleep(pause)
            sys.stdout.write(chunk)
            *lines, rest = (line + chunk).split("\n")
            line = rest[:2000]  # enough to recognise a reply; a row can run to megabytes
            if reply := next((text for text in lines if text.startswith(_MARK)), None):
                return _parse_reply(reply)


def _parse_reply(reply: str) -> str:
    status, _, text = reply.removeprefix(_MARK).strip().partition(" ")
    if status == "question":
        raise EngineError(f'Maxima asked "{text.strip()}"')
    if status == "error":
        raise EngineError("Maxima stopped at an error")
    return text

"""Drivers for the engines that run Wolfram Language.

A script's path is given relative to the working folder, so that no path has to be escaped.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import logging
import re
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from afim.engines import CommandDriver, DialogueDriver, Driver
from afim.errors import EngineError, UnavailableError

_ASK_VERSION = 'Print["AFIM VERSION " <> $Version];'
_CLEAR_DEFINITIONS = 'ClearAll["Global`*"];'
_CHOICE_HINT = "AFIM_WOLFRAM chooses another engine"
_LICENCE_REFUSAL = re.compile(
    r"activation key|not activated|(?:valid|enter|your) password|password:|licen[cs]e (?:limit|.*expired)",
    re.IGNORECASE,
)
_PROMPTS = re.compile(r"^(?:In\[\d+\]:= )+")


def _title(version: str) -> str:
    """A short name from `$Version`, which starts with the number only in a Wolfram kernel."""
    match = re.match(r"(Woxi|Mathics3?|) ?(\d+(?:\.\d+)+)", version)
    if not match:
        raise UnavailableError(f"the engine gave no version number, but {version[:200]!r}")
    return f"{match[1].replace('Woxi', 'woxi') or 'Mathematica'} {match[2]}"


def _reported_title(program: str, output: str) -> str:
    if match := re.search(r"AFIM VERSION (.*)", output):
        return _title(match[1])
    message = " ".join(output.split())[-300:] or "nothing"
    raise UnavailableError(f"{Path(program).name} does not start ({message}); {_CHOICE_HINT}")


def _message_name(name: Any) -> str:
    """A name such as `Power::infy`, from a string or a possibly held `MessageName[Power, "infy"]`."""
    return "::".join(map(_message_name, name.args)) if hasattr(name, "args") else str(name)


class ScriptDriver(CommandDriver):
    """wolframscript, which starts a kernel for each script. It may be installed with no kernel to start."""

    def start(self) -> str:
        script = Path("version.wl").absolute()
        script.write_text(_ASK_VERSION + "\n", encoding="ascii")
        done = subprocess.run([*self.command, script], capture_output=True, errors="replace", check=False)
        return _reported_title(self.command[0], done.stdout + done.stderr)


class InterpreterDriver(DialogueDriver):
    """woxi or Mathics3, kept running and given one command to a line."""

    def start(self) -> str:
        lines: list[str] = []
        with contextlib.suppress(EngineError):
            lines.extend(self._answer(_ASK_VERSION))
        return _reported_title(self.command[0], "".join(lines))

    def run(self, script: Path) -> None:
        for line in self._answer(_CLEAR_DEFINITIONS, f'Get["{script.name}"];'):
            print(line, end="")

    def _answer(self, *commands: str) -> Iterator[str]:
        return (_PROMPTS.sub("", line) for line in self.answer(*commands, f'Print["{self.done}"];'))


class KernelDriver(Driver):
    """A Wolfram kernel, through wolframclient."""

    # How a kernel that has no front end wraps and quotes what it prints depends on its version,
    # so Print is redefined, and the lines come back as strings.
    _RUN = (
        "Module[{{lines = {{}}}}, "
        'Block[{{Print = AppendTo[lines, StringJoin[ToString /@ {{##}}]] &}}, Get["{script}"]]; lines]'
    )

    def __init__(self, kernel: str) -> None:
        self.kernel = kernel

    def start(self) -> str:
        from wolframclient.evaluation import WolframLanguageSession
        from wolframclient.exception import WolframKernelException

        logging.getLogger("wolframclient").setLevel(logging.CRITICAL + 1)
        # Its default pipes are never read, and would block a kernel that filled them.
        log = Path("kernel.log").absolute()
        self._log_writer, self._log_reader = log.open("ab"), log.open(encoding="utf-8", errors="replace")
        self._printed = ""
        try:
            self.session = WolframLanguageSession(
                self.kernel, stdout=self._log_writer, stderr=self._log_writer
            )
            self.session.set_parameter("STARTUP_TIMEOUT", 90)
            self._await_start(self.session.start_future())
        except WolframKernelException as error:
            self._forward_log()
            message = " ".join(self._printed.split())[:350] or error
            raise UnavailableError(f"the kernel does not start ({message}); {_CHOICE_HINT}") from error
        return _title(str(self._evaluate("$Version")))

    def _await_start(self, start: concurrent.futures.Future[object]) -> None:
        """Wait for the kernel to start, unless it asks for an activation key, which nobody will type."""
        from wolframclient.exception import WolframKernelException

        while not concurrent.futures.wait([start], 0.05).done:
            self._forward_log()
            if _LICENCE_REFUSAL.search(self._printed):
                time.sleep(0.2)  # for the rest of its message
                raise WolframKernelException("it is not activated")
        start.result()

    def _forward_log(self) -> None:
        text = self._log_reader.read()
        self._printed = (self._printed + text)[-10_000:]
        print(text, end="")

    def run(self, script: Path) -> None:
        self._evaluate(_CLEAR_DEFINITIONS)
        lines = self._evaluate(self._RUN.format(script=script.name))
        if not isinstance(lines, list | tuple):
            raise EngineError(f"the kernel broke off the script with {str(lines)[:200]}")
        print(*lines, sep="\n")

    def _evaluate(self, code: str) -> Any:
        """The value of some code. Any message from the kernel is an error."""
        from wolframclient.exception import WolframKernelException

        try:
            reply = self.session.evaluate_wrap(code)
        except WolframKernelException as error:
            raise EngineError(str(error)) from error
        finally:
            self._forward_log()
        if not reply.success:
            message = "; ".join(
                f"{_message_name(name)}: {text}" for name, text in reply.iter_messages_tuple()
            )
            raise EngineError(message or f"the kernel's evaluation failed: {reply.failure}")
        return reply.result

"""The main program of a worker: the child process that runs a driver, so that no engine can hang afim.

It reads one script's path per line. After starting, and after each script, it prints a line with the
token and a JSON report. All its other output is the engine's.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from afim.engines.drivers import Driver
from afim.errors import AfimError


def _report(token: str, step: Callable[[], str | None]) -> None:
    try:
        report = {"answer": step()}
    except Exception as error:
        kind = type(error).__name__
        report = {
            "error": kind,
            "message": str(error) if isinstance(error, AfimError) else f"{kind}: {error}",
        }
    sys.stderr.flush()
    print(f"\n{token} {json.dumps(report)}", flush=True)


def make_driver(driver_name: str, *arguments: str) -> Driver:
    module, _, name = driver_name.partition(":")
    driver: Driver = getattr(import_module(module), name)(*arguments)
    return driver


def serve(token: str, driver_name: str, *arguments: str) -> None:
    # Engines get no standard input: a prompt then fails at once, and they cannot consume the requests.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.set_int_max_str_digits(0)
    drivers: list[Driver] = []

    def start() -> str:
        drivers.append(make_driver(driver_name, *arguments))
        return drivers[0].start()

    _report(token, start)
    while line := requests.readline():
        _report(token, lambda: drivers[0].run(Path(json.loads(line))))


if __name__ == "__main__":
    serve(*sys.argv[1:])

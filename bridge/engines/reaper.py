"""Killing all the processes of a worker, and removing its temporary folder.

Run as a program, this is a watchdog: it reads the worker's process id and start time from standard input,
and cleans up when that closes. So the clean-up happens even if afim itself is killed.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import sys
import time

MARK = "AFIM_WORKER_FOLDER"
"""Set in the worker's environment. Engines inherit it, so even orphaned processes can be found."""


def reap(folder: str, worker: int | None = None, started: float = 0.0) -> None:
    """Kill the worker with process id `worker`, which was started by the time `started`, and its engines.

    macOS may hide a process's environment, so its process group and its descendants are ended too.
    """
    import psutil

    with contextlib.suppress(psutil.Error):
        if worker and psutil.Process(worker).create_time() > started + 1:
            worker = None  # the id has been reused by an unrelated process

    def is_ours(process: psutil.Process) -> bool:
        if process.pid == worker or (sys.platform != "win32" and os.getpgid(process.pid) == worker):
            return True
        return process.environ().get(MARK) == folder

    for _ in range(100):  # repeated, to catch processes that were being started
        processes = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if is_ours(process) and process.status() != psutil.STATUS_ZOMBIE:
                    processes += [process, *process.children(recursive=True)]
        if not processes:
            break
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    reap(sys.argv[1], *json.loads(sys.stdin.read() or "[]"))

"""Time and memory of the `linear` method against order, dimension and digits, on every backend.

    python bench/scaling.py scaling.png [SECONDS]

The usual model is ARMA(2,2) with two decimals, or VARMA(1,1) of two series; each axis goes to ten
times that. A backend's line ends where a run fails or passes the deadline (60 s by default). Time
is the engine's own. Memory is the peak resident size of all the engine's processes, start-up included.
It needs Linux.
"""

import contextlib
import functools
import subprocess
import sys
import threading

import models
import psutil

import afim
from afim.display.figures import new_figure, save_figure

AXES = {
    "order p = q (one series)": ([1, 2, 4, 8, 12, 20], lambda k: (1, k, 2)),
    "dimension (p = q = 1)": ([1, 2, 3, 4, 6, 10, 14, 20], lambda k: (k, 1, 2)),
    "digits (VARMA(1,1), two series)": ([2, 4, 8, 16, 40, 160], lambda k: (2, 1, k)),
}


@contextlib.contextmanager
def peak_megabytes():
    peak, done = [0], threading.Event()

    def watch():
        last = False
        while not last:  # once more at the end, since a run may be over before the first look
            last = done.wait(0.01)
            with contextlib.suppress(psutil.Error):
                workers = [p for p in psutil.Process().children() if "afim.engines.worker" in p.cmdline()]
                family = [member for p in workers for member in (p, *p.children(recursive=True))]
                peak[0] = max(peak[0], sum(member.memory_info().rss for member in family) / 2**20)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def line(backend, sizes, shape, timeout):
    """(size, seconds, megabytes) for as long as the engine gives the right answer in time."""
    with afim.Session(backend) as session:
        afim.compare(afim.arma(0.5), [session])
        for size in sizes:
            (model,) = models.models(models.varma_keys(*shape(size), seed=size), 1)
            with peak_megabytes() as peak:
                run = session._run(model, "linear", "information", timeout)
            if run._entries is None or run._entries != afim.information(model)._entries:
                print(f"{backend} stops at {size}: {run.reason or 'a wrong answer'}", flush=True)
                return
            print(f"{backend} {size}: {run.seconds:.4g} s, {peak[0]:.0f} MB", flush=True)
            yield size, run.seconds, peak[0]


NATIVE = """
import pathlib, time, afim
model, information = afim.load("-"), afim.information
information(afim.arma(0.5))
started = time.perf_counter()
information(model).to_list()
seconds = time.perf_counter() - started
print(seconds, int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024)
"""


def native_line(sizes, shape, timeout):
    """The Python call in a new process. Through a session, a large matrix would pass the cap on output."""
    for size in sizes:
        (model,) = models.models(models.varma_keys(*shape(size), seed=size), 1)
        try:
            out = subprocess.check_output(
                [sys.executable, "-c", NATIVE], input=model.to_toml(), text=True, timeout=timeout
            )
        except subprocess.TimeoutExpired:
            print(f"native stops at {size}: no answer within {timeout:g} s", flush=True)
            return
        seconds, megabytes = map(float, out.split())
        print(f"native {size}: {seconds:.4g} s, {megabytes:.0f} MB", flush=True)
        yield size, seconds, megabytes


def main(path, timeout="60"):
    engines = {
        entry["backend"]: entry["engine"] for entry in afim.list_backends().backends if entry["available"]
    }
    figure = new_figure(11, 6.5)
    panels = figure.subplots(2, len(AXES), sharex="col", sharey="row")
    for column, (title, (sizes, shape)) in enumerate(AXES.items()):
        print(title)
        for index, (backend, engine) in enumerate(engines.items()):
            measure = native_line if backend == "native" else functools.partial(line, backend)
            points = list(measure(sizes, shape, float(timeout)))
            for row in (0, 1):
                values = [point[row + 1] for point in points]
                panels[row, column].loglog(
                    sizes[: len(points)], values, "o-", ms=4, color=f"C{index}", label=engine
                )
        panels[1, column].set(xlabel=title)
        panels[1, column].set_xticks(sizes, map(str, sizes))
        panels[1, column].set_xticks([], minor=True)
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    panels[0, 0].set(ylabel="seconds")
    panels[1, 0].set(ylabel="megabytes")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    save_figure(figure, path)


if __name__ == "__main__":
    main(*sys.argv[1:])

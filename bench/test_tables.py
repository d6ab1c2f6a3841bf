"""The cells of `afim bench`, under pytest-benchmark.

The clock is the engine's own, as in `afim bench`, so start-up and the exchange of text are left
out. Each round has a slightly different model, and its answer is checked.
"""

import itertools

import pytest

import afim
from afim.codegen.registry import backend_names, get_backend
from afim.validation.benchmarks.cells import DEADLINE, ModelVariants, deadline
from afim.validation.benchmarks.published import paper_cases

SUBJECTS = {subject.name: subject for subject in paper_cases()}
CELLS = [(backend, method) for backend in backend_names() for method in get_backend(backend).methods]


class EngineClock:
    """Stands still but for the seconds that engines report."""

    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture(scope="module", params=SUBJECTS)
def table(request):
    with ModelVariants(SUBJECTS[request.param].model, "information") as trials:
        yield request.param, trials


@pytest.mark.parametrize(("backend", "method"), CELLS)
def test_cell(benchmark, table, backend, method):
    benchmark.group, trials = table
    with afim.Session(backend) as session:
        allowed = deadline(session, method)
        start = session._run(None, method, "information", DEADLINE)
        first = start if start.reason else trials.run(session, method, 0, allowed)
        if first.status in ("unavailable", "unsupported", "timeout"):
            pytest.skip(f"{first.status}: {first.reason}")
        if first.status == "differ" and get_backend(backend).methods[method].caution:
            pytest.xfail(f"wrong: {first.reason}")
        assert first.status in ("agree", "close"), first.reason

        clock, numbers = EngineClock(), itertools.count(1)

        def one_round():
            run = trials.run(session, method, next(numbers), allowed)
            assert run.status in ("agree", "close"), run.reason
            clock.now += run.seconds

        benchmark.extra_info["engine"] = first.engine
        # The public way to give a timer calibrates it, which one that stands still cannot pass.
        benchmark._timer = clock
        benchmark.pedantic(one_round, rounds=9 if first.seconds < 1 else 3)

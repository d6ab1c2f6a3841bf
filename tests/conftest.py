import json
import os
from pathlib import Path
from typing import NamedTuple

# Tests run side by side, so BLAS's own threads would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import afim
from afim.cli.main import run

settings.register_profile(
    "afim",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("afim")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def text(self):
        """The output with its line wrapping undone."""
        return " ".join(self.out.split())


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run `afim ARGUMENTS…` in this process."""
    monkeypatch.setenv("AFIM_DEBUG", "1")

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def engine():
    """`engine(name)` is a running session of a backend. `mathematica:woxi` picks a Wolfram engine.

    A missing engine skips the test, or fails it where AFIM_REQUIRE_ENGINES is set. AFIM_ABSENT_ENGINES lists
    the backends that are not required even then.
    """
    sessions = {}

    def get(name):
        backend, _, choice = name.partition(":")
        with pytest.MonkeyPatch.context() as patch:
            if choice:
                patch.setenv("AFIM_WOLFRAM", choice)
            session = sessions.setdefault(name, afim.Session(backend))
            run = session._run(None, "linear", "information", 120)
        absent = os.environ.get("AFIM_ABSENT_ENGINES", "").split(",")
        if run.status == "unavailable" and (backend in absent or not os.environ.get("AFIM_REQUIRE_ENGINES")):
            pytest.skip(f"{name}: {run.reason}")
        assert run.reason is None, f"{name}: {run.reason}"
        return session

    yield get
    for session in sessions.values():
        session.close()


@pytest.fixture
def real_data():
    """The folder of published series, which are other people's and are not part of the project."""
    folder = Path(os.environ.get("AFIM_TEST_DATA", ""))
    if not (folder / "series_A.csv").is_file():
        pytest.skip("set AFIM_TEST_DATA to a folder with the published series (see docs/architecture.md)")
    return folder

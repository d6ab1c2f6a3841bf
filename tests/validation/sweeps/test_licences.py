"""A licence for one engine at a time, simulated by a port on loopback that only one can hold."""

import socket

import pytest

import afim
from afim.codegen import registry
from afim.validation.sweeps.plans import planned_runs

pytestmark = pytest.mark.thorough

BACKEND = """
import dataclasses, os, socket
from afim import UnavailableError
from afim.backends.symengine import BACKEND as FREE
from afim.engines import PythonDriver

class Driver(PythonDriver):
    def start(self):
        try:
            self.licence = socket.socket()
            self.licence.bind(("127.0.0.1", int(os.environ["LICENCE_PORT"])))
        except OSError:
            raise UnavailableError("the licence is in use") from None
        return super().start()

def locate():
    free = FREE.locate()
    fallback = free if os.environ.get("FALLBACK") else None
    capped = dataclasses.replace(free, driver="capped:Driver", arguments=("Licensed", "symengine"))
    return dataclasses.replace(capped, licensed=True, fallback=fallback)

BACKEND = dataclasses.replace(FREE, locate=locate)
"""


@pytest.fixture
def licence(tmp_path, monkeypatch):
    """Replace SymEngine by the licensed engine, here and in the workers, and hold its only licence."""
    (tmp_path / "capped.py").write_text(BACKEND)
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nif 'afim.validation.sweeps.driver:SweepDriver' in sys.orig_argv:\n"
        "    import afim.backends.symengine as theirs, capped\n    theirs.BACKEND = capped.BACKEND\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    names = {}
    exec(BACKEND, names)
    monkeypatch.setattr("afim.backends.symengine.BACKEND", names["BACKEND"])
    assert registry.get_backend("symengine").locate().licensed
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LICENCE_PORT", str(taken.getsockname()[1]))
        yield taken


@pytest.mark.parametrize("fallback", ["", "1"])
def test_a_sweep_keeps_within_the_licence_and_to_one_engine(licence, monkeypatch, fallback):
    licence.close()
    monkeypatch.setenv("FALLBACK", fallback)
    with pytest.warns(afim.AfimWarning, match="only 1 of .* the licence is in use"):
        result = afim.sweep(random=12, shapes="arma", backends="symengine", jobs=2)
    assert result.counts["ok"] == 12
    assert {record["runs"][1]["engine"].split()[0] for record in result} == {"Licensed"}


def test_without_a_licence_nothing_is_recorded(licence, tmp_path):
    with pytest.raises(afim.UnavailableError, match="symengine: the licence is in use"):
        afim.sweep(random=3, backends="symengine", jobs=1, output=tmp_path / "out.jsonl")
    assert not (tmp_path / "out.jsonl").exists() or not (tmp_path / "out.jsonl").read_text()


def test_all_means_the_same_on_every_machine():
    standing = ["native", "sympy", "symengine", "mathematica", "maxima", "octave"]
    assert planned_runs("all", None) == ([(name, "linear") for name in standing], [])
    assert planned_runs("all,r", None) == ([(name, "linear") for name in [*standing, "r"]], ["r"])

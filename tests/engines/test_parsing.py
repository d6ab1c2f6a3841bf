"""Parsing an engine's output counts towards the run's deadline."""

import time

import pytest
import running

import afim
from afim.engines.parsing import ParsingTimeoutError, parse_output


def parse(entry, model, seconds):
    output, deadline = f"AFIM BEGIN 1 1\n[{entry}]\nAFIM END 0", time.monotonic() + seconds
    return parse_output(output, model, "information", exact=True, error_marks=None, deadline=deadline)[0]


def test_a_long_entry_is_a_timeout():
    script = 'print("AFIM BEGIN 1 1\\n[" + "1+" * 4_000_000 + "1]\\nAFIM END 0")'
    with afim.Session("symengine") as session:
        session.information(afim.arma(0.5))
        run = running.run_script(session, script, 2)
    assert (run.status, "characters was not parsed within 2 s" in run.reason) == ("timeout", True)


def test_a_short_entry_can_be_slow_too():
    with pytest.raises(ParsingTimeoutError):
        parse("(1 + symA + symB)^900", afim.arma("a*b", parameters={"a": "a", "b": "b"}, fixed=["b"]), 0.01)


def test_the_worker_gives_the_same_values_and_errors():
    model = afim.arma("a")
    assert parse("(1 + symA)^12/(1 + symA)^11", model, 60) == parse("1 + symA", model, 60)
    with pytest.raises(afim.EngineError, match="not one of the model's symbols"):
        parse("(1 + symB)^12", model, 60)

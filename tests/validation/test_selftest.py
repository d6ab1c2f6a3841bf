"""`afim backends --test`."""

import sys

import pytest

import afim
from afim.codegen import scripts
from afim.validation import selftest


def test_every_known_answer_is_right_and_the_report_is_short(cli):
    outcome = cli("backends", "--test", "--backends", "symengine")
    assert outcome.code == 0
    assert outcome.out.startswith(f"afim {afim.__version__}, Python 3.")
    assert outcome.text.count("passed 13 of 13") == 2
    assert len(outcome.out.splitlines()) < 10


@pytest.mark.parametrize(
    ("fault", "code", "said"),
    [
        ("result = compute() * 2", 1, "is 8/3, but 4/3 by the known answer (differ)"),
        ("raise OSError(os.environ['HOME'] + os.sep + 'file')", 3, "OSError: ~"),
        ("print('AFIM UNSUPPORTED left unevaluated'); sys.exit()", 3, "left unevaluated (unsupported)"),
    ],
)
def test_a_method_that_does_not_work_fails_it(cli, monkeypatch, tmp_path, fault, code, said):
    render = scripts.render

    def sabotaged(model, backend, method, quantity):
        text = render(model, backend, method, quantity)
        return text.replace("result = compute()", fault) if method == "soderstrom" else text

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(scripts, "render", sabotaged)
    monkeypatch.setattr(selftest, "CASES", selftest.CASES[:1])
    outcome = cli("backends", "--test", "--backends", "symengine")
    assert outcome.code == code
    for words in ("linear passed 1 of 1", "soderstrom failed 0 of 1", "soderstrom, on ARMA(1,1): ", said):
        assert words in outcome.text
    assert str(tmp_path) not in outcome.out


def test_an_integrator_that_is_known_to_be_wrong_stops_at_once(engine):
    test = selftest.run_cases(engine("maxima"), "integral", 60, lambda: None)
    assert (test["outcome"], [case["status"] for case in test["cases"]]) == ("known wrong", ["differ"])


def test_an_interrupted_test_starts_no_more_cases():
    with afim.Session("symengine") as session:
        test = selftest.run_cases(session, "linear", 60, session._stop)
    assert [case["status"] for case in test["cases"]] == ["agree"]


def test_no_engine_is_no_pass(cli, monkeypatch):
    monkeypatch.setenv("AFIM_RSCRIPT", sys.executable)
    outcome = cli("backends", "--test", "--backends", "r", "--json")
    assert (outcome.code, outcome.json["passed"], outcome.json["backends"][0]["tests"]) == (3, False, [])
    assert afim.list_backends("r").passed is None

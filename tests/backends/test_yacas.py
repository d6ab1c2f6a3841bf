import subprocess

import known
import pytest
import running

import afim


def alone(engine, tmp_path, script):
    (tmp_path / "exported.ys").write_text(script, encoding="ascii")
    command = [engine("yacas")._running[0].arguments[0], "-pc", "exported.ys"]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout


def test_an_exported_script_gives_the_determinant_and_the_verdict(engine, tmp_path):
    said = alone(engine, tmp_path, afim.script(known.model("arma22"), "yacas"))
    assert said.endswith("determinant: 6103515625/1277343936\nverdict: identifiable\n")
    said = alone(engine, tmp_path, afim.script(afim.arma(0.5, -0.5), "yacas"))
    assert said.endswith("determinant: 0\nverdict: not identifiable\n")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("1/7", "8/7", "not stationary and invertible"),
        ("1/3", "-1", "not stationary and invertible"),
        ("1/7", "0.7", "is a decimal"),
        ("1/7", "1/0", "undefined"),
        ("{{1}}", "{{-1}}", "not positive semidefinite"),
    ],
)
def test_edited_values_that_have_no_answer_get_no_verdict(engine, tmp_path, old, new, reason):
    said = alone(engine, tmp_path, afim.script(afim.arma("1/7", "1/3"), "yacas").replace(old, new))
    assert (reason in said, "AFIM BEGIN" in said, "verdict" in said) == (True, False, False)


def test_the_covariance(engine):
    model = afim.arma("1/2", "1/3")
    runs = afim.compare(model, [engine("native"), engine("yacas")], quantity="covariance").runs
    assert [run.status for run in runs] == ["agree", "agree"]
    run = engine("yacas")._run(afim.arma("1/2", "1/3"), "linear", "identification", 60)
    assert run.status == "unsupported"


def test_an_error_is_reported_although_yacas_exits_with_0(engine):
    run = running.run_script(engine("yacas"), 'Check(False, "a fault");\n', 60)
    assert (run.status, "a fault" in run.reason) == ("error", True)

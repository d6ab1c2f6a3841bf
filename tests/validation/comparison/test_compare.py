import dataclasses
import sys
from fractions import Fraction

import known
import linear
import pytest

import afim
from afim.codegen import registry, scripts
from afim.codegen.registry import backend_names
from afim.validation.benchmarks import benchmark


@pytest.fixture
def wrong_in_one_entry(monkeypatch):
    """SymPy really runs, on a script that is off by 10⁻³⁰ in the entry (2,3)."""
    render = scripts.render

    def sabotaged(model, backend, *rest):
        slip = "result = compute()\nresult[1, 2] = result[1, 2].element + QQ(1, 10**30)"
        text = render(model, backend, *rest)
        return text.replace("result = compute()", slip) if backend.name == "sympy" else text

    monkeypatch.setattr(scripts, "render", sabotaged)


def test_all_engines_agree(engine):
    """The README's example runs it as a command, with every engine started afresh."""
    keys = afim.compare(known.model("arma22"), [engine(backend) for backend in backend_names()]).to_dict()
    assert keys["agree"]
    assert [(run["backend"], run["status"]) for run in keys["runs"]] == [
        (b, "agree") for b in backend_names()
    ]
    assert all(run["seconds"] > 0 and any(map(str.isdigit, run["engine"])) for run in keys["runs"])
    assert keys["independent_engines"] < len(backend_names())


@pytest.mark.parametrize("backends", ["native,sympy", "sympy,symengine"])
def test_catches_one_wrong_entry(wrong_in_one_entry, cli, backends):
    outcome = cli("compare", known.path("arma22"), "--backends", backends, "--json")
    runs = {run["backend"]: run for run in outcome.json["runs"]}
    assert (outcome.code, outcome.json["agree"]) == (1, False)
    assert [name for name, run in runs.items() if run["status"] != "agree"] == ["sympy"]
    assert runs["sympy"]["reason"].startswith("entry (2,3) [ar.L2, ma.L1] is ")
    assert "but -1750/449 by" in runs["sympy"]["reason"]
    value = str(Fraction(-1750, 449) + Fraction(1, 10**30))
    assert runs["sympy"]["difference"] == {"row": 2, "column": 3, "value": value, "expected": "-1750/449"}


def test_a_wrong_integral_differs_even_alone(engine):
    result = afim.compare(afim.arma(0.5), [engine("sympy")], ["integral", "contour"])
    assert [(run.backend, run.status) for run in result.runs] == [("sympy", "differ")] * 2 + [
        ("native", "agree")
    ]
    assert "is 0, but 4/3" in result.runs[0].reason


def test_a_method_known_to_be_wrong_warns(cli):
    for command in ("script", "matrix"):
        outcome = cli(command, "--ar", "0.5", "--backend", "sympy", "--method", "integral")
        assert "known to be wrong" in outcome.err


def test_a_missing_engine_is_a_row_with_a_hint(monkeypatch, cli):
    def absent():
        raise afim.UnavailableError("maxima is not on PATH")

    get = registry.get_backend
    monkeypatch.setattr(
        registry,
        "get_backend",
        lambda name: dataclasses.replace(get(name), locate=absent) if name == "maxima" else get(name),
    )
    outcome = cli("compare", "--ar", "0.5", "--backends", "native,symengine,maxima")
    assert outcome.code == 0
    assert "unavailable" in outcome.text
    assert get("maxima").install in outcome.text
    assert cli("compare", "--ar", "0.5", "--backends", "native,maxima").code == 3
    assert cli("matrix", "--ar", "0.5", "--backend", "maxima").code == 3
    assert cli("script", "--ar", "0.5", "--backend", "maxima").code == 0


@pytest.mark.parametrize("fault", ["not found", "found, but does not start"])
def test_an_absent_optional_engine_adds_a_row_only_if_it_is_named(monkeypatch, fault):
    monkeypatch.setattr(registry, "backend_names", lambda: ["native", "r"])
    monkeypatch.setenv("AFIM_RSCRIPT", "nowhere" if fault == "not found" else sys.executable)
    model = afim.arma(0.5)
    assert [run.backend for run in afim.compare(model).runs] == ["native"]
    assert [backend.name for backend in benchmark._backends(None)] == ["native"]
    (run,) = afim.compare(model, "r").runs
    assert (run.status, "gmp" in run.reason) == ("unavailable", True)


def test_a_backend_without_the_quantity_takes_part_only_if_it_is_named(monkeypatch):
    get = registry.get_backend
    monkeypatch.setattr(
        registry, "get_backend", lambda name: dataclasses.replace(get(name), quantities=("information",))
    )
    assert registry.default_backends("spectrum") == []
    (run,) = afim.compare(afim.arma(0.5), "sympy", quantity="spectrum").runs
    assert (run.status, run.reason) == (
        "unsupported",
        "the sympy backend has no quantity spectrum; it has information",
    )


def test_backends_are_listed_by_rank():
    assert backend_names()[:7] == ["native", "sympy", "symengine", "mathematica", "maxima", "octave", "r"]


def test_one_engine_twice_is_not_independent(engine):
    result = afim.compare(known.model("cubic"), [engine("native")], "linear,soderstrom,residue")
    assert [run.status for run in result.runs] == ["agree", "agree", "unsupported"]
    assert (result.agree, result.independent_engines) == (True, 1)
    assert not afim.compare(known.model("cubic"), [engine("native")]).agree


def test_keep_saves_the_exported_script_and_the_raw_output(engine, tmp_path):
    model = known.model("arma22")
    afim.compare(model, [engine("sympy")], keep=tmp_path / "new")
    assert (tmp_path / "new/sympy_linear.py").read_text() == afim.script(model, "sympy")
    assert "[425/48, 125/16, " in (tmp_path / "new/sympy_linear.out").read_text()


def test_spectrum_goes_through_the_bridge(engine):
    keys = afim.compare(
        afim.carma([2, 1]), [engine("native"), engine("sympy")], quantity="spectrum"
    ).to_dict()
    assert (keys["agree"], keys["variance"], keys["roughness"]["first"]) == (True, "1/4", "(7/64)/pi")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backends": ["maxmia"]}, "did you mean 'maxima'"),
        ({"methods": "residues"}, "did you mean 'residue'"),
        ({"backends": []}, "empty"),
        ({"timeout": 0}, "positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(afim.InputError, match=message):
        afim.compare(afim.arma(0.5), **options)


def test_a_tie_without_native_is_a_disagreement():
    runs = [
        afim.Run(name, "linear", "finished", core=name, _entries=afim.information(afim.arma(a))._entries)
        for name, a in (("sympy", 0.5), ("maxima", 0))
    ]
    result = afim.Comparison(afim.arma(0.5), "information", [afim.Run("native", "linear", "timeout"), *runs])
    assert [run.status for run in result.runs] == ["timeout", "differ", "differ"]
    assert result.runs[1].reason.endswith("is 4/3, but 1 by maxima linear")


def test_keep_does_not_overwrite_a_transcript(engine, tmp_path):
    model, path = afim.arma(0.5), tmp_path / "native_linear.out"
    afim.compare(model, [engine("native")], keep=tmp_path)
    path.write_text(mine := "from the cluster\n" + path.read_text())
    with pytest.raises(afim.InputError, match="would overwrite the transcript"):
        afim.compare(model, transcript=path, keep=tmp_path)
    assert path.read_text() == mine


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "soderstrom"}, "linear method only"), ({"timeout": 60}, "no deadline")],
)
def test_what_decimals_cannot_do_is_named(options, message):
    model = linear.model("local-level").substitute(var_e=1, var_u=1)
    with pytest.raises(afim.UnsupportedError, match=message):
        afim.information(model, **options)

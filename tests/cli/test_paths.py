"""No output replaces an input, another output, or a file of another kind."""

import shlex
from pathlib import Path

import click
import pytest

import afim
from afim import files
from afim.cli.main import _afim
from afim.cli.paths import FileName
from afim.codegen.registry import backend_names

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "model.toml": b"# mine\nar = 0.5\n",
    "model.txt": b'{"ma": [0.5]}',
    "damaged.toml": b"ar = [0.5",
    "d.csv": (EXAMPLES / "series.csv").read_bytes(),
    "d.txt": "date;y\n2020-01;1,5\n2020-02;2,5\n".encode("utf-16"),
    "book.xlsx": b"PK\x03\x04",
    "notes.txt": b"What I found out\n",
    "page.png": b"<!DOCTYPE html><html></html>",
}
GRID = "sweep --ar a --ma b --grid a=0.1,0.2 --grid b=0.3,0.4"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_bytes(content)
    Path("twin.csv").hardlink_to("d.csv")


def untouched():
    return {path.name: path.read_bytes() for path in Path().iterdir()} == FILES | {"twin.csv": FILES["d.csv"]}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bench --html model.toml", "holds a model"),
        ("bench -o model.txt", "holds a model"),
        ("script --ar 0.5 --backend sympy -o damaged.toml", "holds a model"),
        ("script --ar 0.5 --backend sympy -o d.txt", "holds a table of data"),
        ("simulate --ar 0.5 --n 9 -o book.xlsx", "holds a workbook"),
        ("check --ar 0.5 --html notes.txt", "holds text"),
        ("spectrum --ar 0.5 --plot page.png", "holds a web page"),
        ("fit d.txt --order 1,0,0 -o d.csv", "holds a table of data"),
        ("simulate --ar 0.5 --times d.csv -o twin.csv", "which this command reads"),
        ("fit d.csv --order 1,0,0 --penalty kl --prior model.toml -o ./model.toml", "this command reads"),
        (f"{GRID} -o g.png --plot ./g.png", "are one file"),
        ("bench -o out --html out", "are one file"),
        ("compare --ar 0.5 --keep out --html out", "are one file"),
        ("compare --ar 0.5 --keep -", "expected the name of a folder"),
        ("check ''", "MODEL: expected the name of a file"),
        ("check --ar 0.5 --html out/", "it is a folder"),
        pytest.param(f"check --ar 0.5 --html {'a' * 300}", "cannot be written", id="long"),
        ("spectrum - --against -", "can be read only once"),
        ("sweep - -", "can be read only once"),
        ("fit d.csv --order 1,0,0 --xreg-file -", "cannot be standard input"),
    ],
)
def test_refused_before_any_work(cli, line, cause):
    outcome = cli(*shlex.split(line))
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err and untouched()


def test_redirected_streams_count(cli, monkeypatch):
    with Path("d.csv").open() as stream, monkeypatch.context() as patch:
        patch.setattr("sys.stdin", stream)
        assert "overwrite standard input" in cli("simulate", "--ar", ".5", "--times", "-", "-o", "d.csv").err
    with Path("model.toml").open("a") as stream, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", stream)
        assert "standard output would overwrite model.toml" in cli("check", "model.toml").err
    assert untouched()


@pytest.mark.parametrize(
    "line",
    [
        "simulate --ar 0.5 --n 9 -o out",
        "check --ar 0.5 --html out",
        "spectrum --ar 0.5 --plot out.svg",
        "fit --method mmm --order 1,0,0 --acf 0.8 --n 99 -o out",
        "fit --method mmm --order 1,0,0 --acf 0.8 --n 99 -o out.json",
        "fit --method mmm --order 1,0,0 --acf 0.8 --n 99 -o damaged.toml",
        *(f"script model.toml --backend {name} -o out" for name in backend_names() if name != "native"),
        *(
            f"bench model.toml --backends native --methods linear --repeats 1 -o out.{suffix}"
            for suffix in ("txt", "json")
        ),
    ],
)
@pytest.mark.thorough
def test_a_command_can_be_repeated(cli, line):
    assert [cli(*shlex.split(line)).code for _ in range(2)] == [0, 0]


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
def test_a_file_behind_an_open_stream_is_not_replaced(cli):
    with Path("notes.txt").open("a") as stream:
        assert cli("check", "--ar", "0.5", "--html", f"/dev/fd/{stream.fileno()}").code == 0
    assert Path("notes.txt").read_bytes().startswith(FILES["notes.txt"])
    assert "</html>" in Path("notes.txt").read_text(encoding="utf-8")


def test_python_is_guarded_too():
    model = afim.arma(0.5)
    with pytest.raises(afim.InputError, match="holds a table of data"):
        model.save("d.csv")
    with pytest.raises(afim.InputError, match="holds a model"):
        afim.save_html(afim.check(model), "model.toml")
    assert untouched()


def test_the_examples_are_known_without_their_names():
    for path in EXAMPLES.iterdir():
        if kind := {".toml": files.MODEL, ".csv": files.DATA}.get(path.suffix):
            assert files._kind_of(path.read_bytes()) == kind, path.name


def test_every_parameter_that_names_a_file_is_marked():
    context = click.Context(_afim)
    naming = [
        (name, parameter)
        for name in _afim.list_commands(context)
        for parameter in _afim.get_command(context, name).params
        if (parameter.metavar or "").strip("[].") in ("FILE", "DIR", "DATA", "MODEL", "MODELS")
    ]
    unmarked = [(name, one.name) for name, one in naming if not isinstance(one.type, FileName)]
    assert naming and not unmarked, "give each a type from afim.cli.paths"

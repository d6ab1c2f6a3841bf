"""What was released keeps working. Each folder here is the record of one release, made by record.py."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from released import surface

import afim

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text(encoding="utf-8"))


def each(part):
    cases = [
        pytest.param(release, key, entry, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, entry in recorded(release, part).items()
    ]
    return pytest.mark.parametrize(("release", "key", "entry"), cases)


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def broken_calls(old, new):
    """The arguments because of which a call that once worked would now fail, or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    broken = []
    for place, (name, kind, *default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        moved = kind in POSITIONAL and new_place != place
        if moved or new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (default and default != new_default):
            broken.append(name)
    return broken + [name for name, (_, kind, default) in now.items() if not default and "VAR" not in kind]


def broken_members(old, new):
    return [
        name
        for name, arguments in old.items()
        if name not in new
        or (arguments is None) != (new[name] is None)
        or (arguments and broken_calls(arguments, new[name]))
    ]


def holds(new, old):
    """Whether `new` is `old`, but for keys that were added."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, d=3, b=1, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, b=1, *, c=3: 0, ["c"]),
        (lambda x, b=1, *, c=2: 0, ["a", "x"]),
        (lambda a, b=1, *, c=2, d: 0, ["d"]),
    ],
)
def test_the_guard_tells_growth_from_a_break(later, broken):
    assert broken_calls(surface.arguments(lambda a, b=1, *, c=2: 0), surface.arguments(later)) == broken


def test_there_is_a_record():
    assert {"0.1.0", "0.2.0"} <= {release.name for release in RELEASES}


@every_release
def test_names_and_arguments(release):
    now = surface.names()
    for name, old in recorded(release, "names").items():
        assert not broken_calls(old.get("arguments", []), now[name].get("arguments", [])), name
        assert not broken_members(old.get("members", {}), now[name].get("members")), name
        assert set(old.get("bases", ())) <= set(now[name].get("bases", ())), name


@every_release
def test_attributes_of_results(release):
    now = surface.results()
    for name, old in recorded(release, "results").items():
        assert not broken_members(old, now[name]), name


@each("flags")
def test_flags(release, key, entry):
    assert entry.items() <= surface.flags()[key].items()


@each("json")
def test_json_keys(release, key, entry, tmp_path):
    now = surface.report_keys(key, tmp_path)
    assert not [path for path, kind in entry.items() if path not in now or kind not in (None, now[path])]


@each("variables")
def test_template_variables(release, key, entry):
    assert holds(surface.template_variables(key), entry)


@each("models")
def test_saved_models_open_whole_and_work(release, key, entry, cli, tmp_path):
    path = release / "models" / key
    model = afim.load(path)
    assert (model.to_dict(), model.equation, model.n) == (entry["keys"], entry["equation"], entry["n"])
    model.save(tmp_path / key)
    assert afim.load(tmp_path / key) == model
    for command in (["check"], ["samplesize"], ["matrix"], ["simulate", "--seed", 1]):
        assert cli(*command, path).code == 0, command


def sweep_records(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


@each("sweeps")
def test_a_sweep_is_resumed_by_any_version(release, key, entry, tmp_path):
    whole = (release / "sweeps" / key).read_bytes()
    begun = whole[: len(whole) * 2 // 3]
    (tmp_path / key).write_bytes(begun)
    shutil.copytree(release / "models", tmp_path / "models")
    # Every process of this sweep, the workers too, takes itself for a later release.
    (tmp_path / "sitecustomize.py").write_text("import afim\nafim.__version__ = '99.0.0'\n")
    done = subprocess.run(
        [sys.executable, "-m", "afim", "sweep", *entry.split(), "-j", "1", "-o", key, "--json"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )
    summary = json.loads(done.stdout)
    assert summary["resumed"] > 0
    assert (tmp_path / key).read_bytes().startswith(begun[: begun.rindex(b"\n")])
    old, new = sweep_records(release / "sweeps" / key), sweep_records(tmp_path / key)
    for field in ("sweep", "index", "definition", "status", "rank"):
        assert [record[field] for record in new] == [record[field] for record in old]


@every_release
@pytest.mark.thorough
def test_a_backend_written_for_it_still_runs(release, tmp_path):
    (tmp_path / "released-1.dist-info").mkdir()
    (tmp_path / "released-1.dist-info/METADATA").write_text("Name: released\nVersion: 1\n")
    (tmp_path / "released-1.dist-info/entry_points.txt").write_text(
        "[afim.backends]\nreleased = released_backend:BACKEND\n"
    )
    program = """
import sys, afim
with afim.Session("released") as session:
    cases = [(afim.load(path), "information") for path in sys.argv[1:]]
    for model, quantity in [*cases, (afim.arma("a", 0.5), "information"), (afim.arma(0.5), "spectrum")]:
        print(afim.compare(model, [session, "native"], quantity=quantity).runs[0].status)
    equations = afim.equations("y[t] = a*y[t-1] + e[t]", observed="y", noise={"e": 1}, parameters={"a": 0.5})
    for model, quantity in [(equations, "information"), (afim.arma(0.5), "identification")]:
        print(afim.compare(model, [session, "native"], quantity=quantity).runs[0].status)
"""
    models = [surface.EXAMPLES / f"{name}.toml" for name in surface.TEMPLATE_MODELS]
    done = subprocess.run(
        [sys.executable, "-B", "-c", program, *models],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(release)])},
        capture_output=True,
        text=True,
        check=True,
    )
    # The first release had no models written as equations, and no identification matrix.
    later = "unsupported" if release.name == "0.1.0" else "agree"
    assert done.stdout.split() == ["agree"] * (len(models) + 2) + [later] * 2

"""What the installed afim shows to programs, found through its public interface alone."""

import contextlib
import inspect
import io
import json
import shlex
from pathlib import Path
from unittest import mock

import click
import jinja2

import afim
import afim.engines
from afim.cli.main import _afim, run

EXAMPLES = Path(__file__).parents[2] / "examples"

FITS = {
    "arima": "series.csv --order 1,0,1",
    "seasonal": "monthly.csv --log --order 0,1,1 --seasonal 0,1,1,12 --convention box-jenkins",
    "cls": "series.csv --order 2,1,0 --method cls --mean",
    "vector": "matrices.csv --columns 2,3 --order 1,0,0",
    "armax": "furnace.csv --order 1,0,1 --exog gas --exog-lags 1-2",
    "penalised": "series.csv --order 1,0,1 --penalty roughness",
    "mmm": "series.csv --order 1,0,1 --method mmm",
    "marma": "matrices.csv --shape 2,2 --order 1,0,0 --starts 2 --select bic",
    "carma": "uneven.csv --kind carma --order 2,1 --time-scale 2",
    "regression": "law.csv --columns rate --order 1,0,0 --xreg law --robust",
    "equations": "series.csv --model {examples}/local-level.toml",
    "study": "law.csv --columns rate --model {examples}/law.toml",
    "continuous": "uneven.csv --model {examples}/carma.toml",
}
REPORTS = [
    "check {examples}/arma22.toml --n 100",
    "check {examples}/common-factor.toml",
    "check --ar a --ma b",
    "check {examples}/carma.toml --n 100",
    "check {examples}/law.toml --simulate 20 --seed 1",
    "check {examples}/local-level.toml --rows 100",
    "check {examples}/two-components.toml --global --backend native",
    "check --ar 0.5 --ma -0.5 --n 100",
    "matrix {examples}/armax.toml --determinant",
    "matrix {examples}/cycle.toml --digits 20",
    "matrix {examples}/local-level.toml --quantity identification",
    "compare {examples}/two-components.toml --backends native,sympy --quantity groebner",
    "samplesize {examples}/law.toml --power 0.8",
    "compare {examples}/arma22.toml --backends native --methods all",
    "compare {examples}/carma.toml --backends native,sympy --quantity spectrum",
    "samplesize {examples}/airline.toml --power 0.8 --n 100",
    "spectrum --ar 0.5 --ma 0.2 --frequencies 1 --lags 1 --band 0,1 --weight 1-cos(w) --partial-fractions",
    "spectrum {examples}/carma.toml --against {examples}/carma21.toml --digits 12",
    "forecast --ar 0.5 {examples}/series.csv --steps 2",
    "bench --ar 0.5 --backends native --methods linear --repeats 1",
    "sweep --random 2 --methods all --backends native -j 1 -o {scratch}/sweep.jsonl",
    *(f"fit {{examples}}/{arguments}" for arguments in FITS.values()),
]
SWEEPS = {
    "random.jsonl": "--random 12 --seed 3 --n 50",
    "grid.csv": "--ar a --ma b --grid a=-0.5:0.5:0.5 --grid b=0:1:0.5",
    "files.jsonl": "models/arima.toml models/armax.toml models/carma.toml",
}
TEMPLATE_MODELS = ["airline", "armax", "carma", "marma11", "named-parameters", "varma11"]
# An example, or an example and a quantity.
TEMPLATE_CASES = [
    *TEMPLATE_MODELS,
    "arma22 spectrum",
    "local-level identification",
    "cycle identification",
    "two-components groebner",
]


def command(line, **folders):
    """The standard output of `afim LINE`, in which `{name}` stands for a folder."""
    words = [word.format(examples=EXAMPLES, **folders) for word in shlex.split(line)]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        code = run(words)
    assert code in (0, 1), f"afim {line} exited with {code}"
    return out.getvalue()


def arguments(function):
    """Each argument as [name, kind, default], where a required one has no default."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """The public attributes of a class or a result, with the arguments of those that are methods."""
    kind = thing if inspect.isclass(thing) else type(thing)
    found = {name: inspect.getattr_static(kind, name, None) for name in dir(thing) if name[0] != "_"}
    return {
        name: arguments(member) if inspect.isfunction(member) else None
        for name, member in found.items()
        if not hasattr(Exception, name)
    }


def names():
    made_by_users = {"Model", "Session", *afim.engines.__all__}
    found = {}
    for module in (afim, afim.engines):
        for name in module.__all__:
            thing = getattr(module, name)
            entry = found[f"{module.__name__}.{name}"] = {}
            if inspect.isclass(thing):
                entry["members"] = members(thing)
                entry["bases"] = [base.__name__ for base in thing.__mro__ if issubclass(base, Exception)]
            if inspect.isfunction(thing) or name in made_by_users:
                entry["arguments"] = arguments(thing)
    return found


def results():
    """The members of results, some of which only an instance has."""
    model, series = afim.arma(0.5, 0.2), EXAMPLES / "series.csv"
    made = {
        "check": afim.check(model, 100),
        "information": afim.information(model),
        "samplesize": afim.samplesize(model),
        "compare": afim.compare(model, "native", "all"),
        "bench": afim.bench(model, "native", "linear", repeats=1),
        "sweep": afim.sweep(random=1, jobs=1),
        "spectrum": afim.spectrum(model),
        "forecast": afim.forecast(model, series, 2),
        "fit": afim.fit(series, (1, 0, 0)),
        "fit, penalised": afim.fit(series, (1, 0, 0), penalty="roughness"),
        "fit, mmm": afim.fit(series, (1, 0, 0), method="mmm"),
        "fit, marma": afim.fit(EXAMPLES / "matrices.csv", (1, 0, 0), shape=(2, 2), starts=1),
        "fit, carma": afim.fit(EXAMPLES / "uneven.csv", (1, 0), kind="carma"),
        "fit, model": afim.fit(series, model=afim.load(EXAMPLES / "local-level.toml")),
        "check, study": afim.check(afim.load(EXAMPLES / "law.toml")),
    }
    return {name: members(result) for name, result in made.items()}


def flags():
    """For each command, whether each of its flags takes a value."""
    context = click.Context(_afim)
    return {
        name: {
            flag: not option.is_flag
            for option in _afim.get_command(context, name).params
            if isinstance(option, click.Option)
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name in _afim.list_commands(context)
    }


def key_types(value, path=""):
    """The type of the value at each path of some JSON. A null has no type, and a list's items share one."""
    if isinstance(value, dict):
        inner = [key_types(item, f"{path}/{key}") for key, item in value.items()]
    else:
        inner = [key_types(item, f"{path}/*") for item in value] if isinstance(value, list) else []
    kind = {type(None): None, int: "number", float: "number"}.get(type(value), type(value).__name__)
    found = {path: kind}
    for part in inner:
        found |= {key: found.get(key) or kind for key, kind in part.items()}
    return found


def report_keys(line, scratch):
    keys = json.loads(command(f"{line} --json", scratch=scratch))
    # A model's own keys are guarded by the files that it saves, and the words of a warning by nothing.
    return key_types(keys | dict.fromkeys(keys.keys() & {"definition", "warnings", "notes"}))


def template_variables(case):
    """What a template is given for one of the examples."""
    name, _, quantity = case.partition(" ")
    with mock.patch.object(jinja2.Template, "render") as render:
        afim.script(afim.load(EXAMPLES / f"{name}.toml"), "sympy", quantity=quantity or "information")
    (given,) = render.call_args.args
    return json.loads(json.dumps(given | {"model": given["model"].family, "version": "any"}))

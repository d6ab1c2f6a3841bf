"""Write api.md from the docstrings: python docs/api.py"""

import inspect
import re
from functools import cached_property
from pathlib import Path

import afim

OPENING = """# Python reference

Generated from the docstrings by `python docs/api.py`. [Commands](commands.md#python) has a tour,
and `help()` has more on some attributes.
"""
GROUPS = {
    "Models": "Model load loads arma marma carma equations state_space from_statsmodels",
    "Identifiability and precision": "check Check samplesize SampleSize information Information",
    "Responses and spectra": "responses Responses spectrum Spectrum",
    "Data": "fit Fit log_likelihood forecast Forecast simulate",
    "Engines": "compare Comparison Run Session script list_backends Inventory sweep Sweep bench Benchmark",
    "Pages": "save_html",
}
MADE_BY_USERS = (afim.Model, afim.Session)
COMMON = ("to_dict", "to_json", "to_text")


def call(name, function):
    """Without annotations, which name private types."""
    shown = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in shown if p.name not in ("self", "cls")]
    return f"{name}{inspect.Signature(bare)}"


def paragraphs(thing):
    return [re.sub(r"\n(?!- ) *", " ", part) for part in (inspect.getdoc(thing) or "").split("\n\n")]


def members(kind):
    for name, member in inspect.getmembers(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), kind)
        if name.startswith("_") or name in COMMON or not owner.__module__.startswith("afim"):
            continue
        if isinstance(member, property | cached_property):
            label = name
        elif inspect.isroutine(member):
            label = call(name, member)
        else:
            continue
        if not (text := paragraphs(member)[0]):
            raise SystemExit(f"{kind.__name__}.{name} needs a docstring")
        yield f"- `{label}`: {text}"


def entry(name):
    thing = getattr(afim, name)
    yield f"### {name}"
    if thing in MADE_BY_USERS or not inspect.isclass(thing):
        yield f"`afim.{call(name, thing)}`"
    yield from paragraphs(thing)
    if inspect.isclass(thing):
        yield "\n".join(members(thing))


def page():
    parts = [OPENING.strip(), f"Every model and result has {', '.join(f'`{name}()`' for name in COMMON)}."]
    for title, names in GROUPS.items():
        parts += [f"## {title}", *(part for name in names.split() for part in entry(name))]
    rest = [getattr(afim, name) for name in afim.__all__ if name not in " ".join(GROUPS.values()).split()]
    if strays := [thing for thing in rest if not (inspect.isclass(thing) and issubclass(thing, Exception))]:
        raise SystemExit(f"put {strays[0].__name__} in one of the GROUPS")
    rows = [f"| `{e.__name__}` | `{e.__base__.__name__}` | {' '.join(paragraphs(e))} |" for e in rest]
    parts += ["## Errors", "\n".join(["| Class | Is a | Meaning |", "|---|---|---|", *rows])]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8", newline="\n")

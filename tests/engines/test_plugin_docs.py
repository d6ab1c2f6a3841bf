"""docs/backends.md names every template variable, and every part of the interface for plug-ins."""

import dataclasses
import re
from pathlib import Path

import jinja2.meta
import pytest

import afim
import afim.engines
from afim.codegen import registry, scripts

ROOT = Path(__file__).parents[2]
SECTION = (ROOT / "docs/backends.md").read_text(encoding="utf-8").partition("## Adding a backend")[2]
CODE = re.findall(r"```.*?```|`[^`]+`", SECTION, re.DOTALL)
TEMPLATES = SECTION.partition("### Templates")[2]
VARIABLES = {name for span in re.findall(r"`([\w.]+)[`(]", TEMPLATES) for name in span.split(".")}


def keys_in(value):
    if hasattr(value, "_asdict"):
        return keys_in(value._asdict())
    if isinstance(value, dict):
        return {*value, *keys_in(list(value.values()))}
    return {key for item in value for key in keys_in(item)} if isinstance(value, list | tuple) else set()


def test_every_variable_of_a_script_is_documented(monkeypatch):
    given, rendered = set(), set()

    def record(backend, template, variables):
        given.update(keys_in(dict(variables)))
        rendered.add(variables.get("quantity", template))
        return ""

    monkeypatch.setattr(scripts, "render_template", record)
    names = ["armax", "airline", "carma", "cycle", "named-parameters", "two-components"]
    for model in [afim.arma("a"), *(afim.load(ROOT / f"examples/{name}.toml") for name in names)]:
        for quantity in registry.get_backend("sympy").quantities:
            try:
                afim.script(model, "sympy", quantity=quantity)
            except afim.AfimError:
                continue
    afim.script(afim.load(ROOT / "examples/gradual-effect.toml"), "sympy", quantity="sample")
    for name in ("armax", "airline"):
        afim.script(afim.load(ROOT / f"examples/{name}.toml"), "sympy", style="short")
    assert rendered == {"short", *registry.get_backend("sympy").quantities}
    assert {"cosine", "relations", "lag", "moves_root"} <= given
    assert given - VARIABLES == set()


@pytest.mark.parametrize(
    "template", ["singular/ideal", "maxima/reproducer", "octave/reproducer", "sympy/trace"]
)
def test_the_variables_of_the_optional_templates_are_documented(template):
    source = (ROOT / f"templates/{template}.j2").read_text(encoding="utf-8")
    tree = jinja2.Environment().parse(source)
    assert jinja2.meta.find_undeclared_variables(tree) <= VARIABLES
    assert f"`{template.partition('/')[2]}.j2`" in TEMPLATES


def test_every_class_method_and_field_is_documented():
    names = set(afim.engines.__all__)
    for name in afim.engines.__all__:
        member = getattr(afim.engines, name)
        if name.endswith("Driver"):
            names |= {attribute for attribute in vars(member) if not attribute.startswith("_")}
        elif dataclasses.is_dataclass(member):
            names |= {field.name for field in dataclasses.fields(member)}
    assert names - set(re.findall(r"\w+", " ".join(CODE))) == set()

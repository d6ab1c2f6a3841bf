"""The manual's examples are run, a page at a time, in a folder that holds `examples/`.

In a `console` block the output must be what is shown, with `…` for lines left out. In an `sh`
block each afim command must succeed. A `python` block must run, and a `toml` block be a model.
A block that follows the comment `<!-- slow -->` is run only with `-m slow`.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import afim
from afim import limits
from afim.codegen.registry import backend_names

pytestmark = pytest.mark.thorough

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- slow -->\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steady(text):
    """Without times, versions and alignment, which vary between machines."""
    text = re.sub(r"\b[0-9.e+-]+ m?s\b", "TIME", text)
    text = re.sub(r"\b\d+\.\d+\.\d+\b", "VERSION", text)
    return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())


def run_console(text, cli, engine):
    for command, shown in re.findall(r"^\$ afim ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        if re.match("compare|backends", command) and "--backends" not in command:
            engines = {name: engine(name)._version for name in backend_names()}
            if not engines["mathematica"].startswith("woxi"):
                continue  # the page shows the engines that CI has
        outcome = cli(*shlex.split(command.replace("\\\n", " ")))
        pattern = re.escape(steady(shown)).replace("…\\\n", "(?:.*\n)*").replace("\\\n…", "(?:\n.*)*")
        found = steady(outcome.out or outcome.err)
        assert re.match(pattern, found), f"afim {command}\n{outcome.out}{outcome.err}"


def run_blocks(page, slow, cli, engine):
    names = {}
    for marked, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if bool(marked) != slow:
            continue
        if language == "console":
            run_console(text, cli, engine)
        elif language == "sh":
            for command in re.findall(r"^afim (.*)", text.replace("\\\n", " "), re.MULTILINE):
                outcome = cli(*shlex.split(command, comments=True))
                assert outcome.code == 0, f"afim {command}\n{outcome.err}"
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml" and "[project" not in text:
            assert afim.loads(text).parameters


def cases():
    for page in PAGES:
        yield pytest.param(page, False, id=page.name)
        if "<!-- slow -->" in page.read_text(encoding="utf-8"):
            yield pytest.param(page, True, id=f"{page.name}-slow", marks=pytest.mark.slow)


@pytest.mark.parametrize(("page", "slow"), list(cases()))
def test_examples_and_links(page, slow, cli, engine, tmp_path, monkeypatch):
    for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_blocks(page, slow, cli, engine)


def test_the_reference_is_that_of_the_docstrings():
    page = runpy.run_path(str(ROOT / "docs/api.py"))["page"]()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == page, "run python docs/api.py"


def test_the_stated_limits_are_the_real_ones():
    table = (ROOT / "docs/models.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name in (
        "NESTING",
        "DIGITS",
        "EXPONENT",
        "ORDER",
        "LAG",
        "DIMENSION",
        "STATES",
        "COEFFICIENTS",
        "PARAMETERS",
        "SYMBOLS",
    ):
        assert f"| {getattr(limits, name):,} |" in table

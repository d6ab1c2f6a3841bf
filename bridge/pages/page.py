"""`afim.save_html`: render the result of a check, a comparison or a benchmark with `page.html.j2`."""

from __future__ import annotations

import base64
import io
import platform
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

import afim
from afim.analysis.checking import Check, CheckAnalysis, analysis_of, report
from afim.analysis.information.native import information_route
from afim.display import Block, markup
from afim.engines.runs import Run
from afim.errors import InputError, UnavailableError
from afim.files import StrPath, write_atomically
from afim.model.model import form_of
from afim.pages import charts
from afim.validation.benchmarks import tables
from afim.validation.benchmarks.benchmark import Benchmark
from afim.validation.comparison.result import Comparison


def save_html(result: Check | Comparison | Benchmark, path: StrPath) -> None:
    """Write the result of `check`, `compare` or `bench` as one page, with no script and no links."""
    if isinstance(result, Check):
        sections = _check_sections(analysis_of(result))
    elif isinstance(result, Comparison):
        sections = (
            _check_sections(CheckAnalysis(result.model))
            if _has_information(result)
            else {"model": _html(result.model._blocks())}
        )
        engines = result._blocks(full=True)[len(result.model._blocks()) :]
        sections |= {
            "title": f"Engines compared on {result.model.family}",
            "engines": _html(engines),
            "runs": result.runs,
        }
    elif isinstance(result, Benchmark):
        figure = _timings_image(result)
        sections = {
            "title": "Benchmark",
            "figure": figure,
            "lead": _html(tables.summary_blocks(result, bars=figure is None)),
            "timings": _html(tables.table_blocks(result, full=True)),
            "runs": result.runs,
        }
    else:
        raise InputError(f"a page shows the result of check, compare or bench, not a {type(result).__name__}")
    runs: list[Run] = sections.pop("runs", [])
    versions = {
        "afim": afim.__version__,
        "python-flint": version("python-flint"),
        "Python": platform.python_version(),
    } | {
        f"{run.backend} (imported)" if run.imported else run.backend: run.engine for run in runs if run.engine
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("afim.pages", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    scripts = [run for run in runs if run.script and run.startup_seconds is not None]
    write_atomically(
        path, environment.get_template("page.html.j2").render(sections, versions=versions, scripts=scripts)
    )


def _html(blocks: list[Block]) -> Markup:
    return Markup(markup.render(blocks))


def _has_information(comparison: Comparison) -> bool:
    """Return whether the model has an information matrix; a continuous-time one may have only a spectrum."""
    try:
        information_route(form_of(comparison.model))
    except InputError:
        return False
    return True


def _check_sections(check: CheckAnalysis) -> dict[str, Any]:
    verdict = report.verdict_blocks(check, full=len(check.parameters) <= 40)
    return {
        "title": f"Identifiability of {check.model.family}",
        "model": _html(check.model._blocks()),
        "source": check.model.to_toml(),
        "verdict": _html([*verdict, *report.global_blocks(check, full=False), *report.warning_blocks(check)]),
        "precision": _html(report.precision_blocks(check, full=True)),
        "roots": charts.roots_chart(check),
        "heat": charts.heat_map(check),
        "errors": charts.standard_error_chart(check),
    }


def _timings_image(benchmark: Benchmark) -> str | None:
    """Return the benchmark's chart as an SVG data URL, or None if Matplotlib is not installed."""
    buffer = io.BytesIO()
    try:
        benchmark.plot().savefig(buffer, format="svg")
    except UnavailableError:
        return None
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

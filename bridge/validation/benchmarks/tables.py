"""Build a benchmark's tables and notes as report blocks, and render them as Markdown or LaTeX."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from afim.display import Block, Equation, Heading, Table, Text
from afim.display.cells import latex_text, markdown_text
from afim.model.formatting import join_names
from afim.validation.benchmarks import headline, published
from afim.validation.benchmarks.cells import TimingCell
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.result import format_duration

_UNSUPPORTED = "–"
_STATUS_LABELS = {"differ": "wrong", "timeout": "timed out", "unsupported": _UNSUPPORTED}
_BUSY_WARNING = 0.5
_LATEX = str.maketrans(
    {
        "±": r"$\pm$",
        "×": r"$\times$",
        "−": "$-$",
        "≈": r"$\approx$",
        "→": r"$\to$",
        "…": r"\dots{}",
        "·": r"$\cdot$",
    }
    | {"ö": r"\"o", "é": r"\'e", "≤": r"$\le$", "≥": r"$\ge$", _UNSUPPORTED: "--"}
)


def cell_text(cell: TimingCell | None) -> str:
    if cell is None:
        return "not run"
    run = cell.run
    if cell.median is None:
        if run.status in ("agree", "close"):
            return "too fast to time"
        zero = run.status == "differ" and all(value == 0 for row in run._entries or () for value in row)
        return "wrong (0)" if zero else _STATUS_LABELS.get(run.status, run.status)
    deviation = "" if cell.mad is None or not cell.median else f" ±{cell.mad / cell.median:.0%}"
    return format_duration(cell.median) + cell.marker + deviation


def summary_blocks(result: Timings, *, bars: bool) -> list[Block]:
    """Return the opening of the report: each model's fastest method, and with `bars` its bar chart."""
    blocks: list[Block] = []
    for case in result._cases:
        blocks += [Heading(f"{case.title}, {case.model.family}"), *headline.fastest_blocks(result, case)]
        blocks += headline.bar_chart(result, case) if bars else []
    return blocks


def table_blocks(result: Timings, *, full: bool, equations: bool = True) -> list[Block]:
    """Return the rest of the report: each model's table of times, then the notes."""
    blocks: list[Block] = []
    for case in result._cases:
        blocks.append(Heading(f"{case.title}, in full"))
        blocks += case.model._blocks() if equations else []
        methods = [method for method in result._methods if _is_used(result, case, method)] or result._methods
        header = ["Engine", *(published.COLUMNS.get(method, method) for method in methods)]
        blocks.append(Table(header, list(_rows(result, case, methods))))
        if full:
            blocks += _details(result, case)
    if any(_UNSUPPORTED in row for block in blocks if isinstance(block, Table) for row in block.rows):
        blocks.append(
            Text(f"{_UNSUPPORTED} The engine does not have the method, or cannot apply it to the model.")
        )
    return blocks + _notes(result, full)


def _is_used(result: Timings, case: BenchmarkCase, method: str) -> bool:
    """Return whether any engine supports the method on this model, or the paper has an entry for it."""
    return any(
        _entry(result, case, row, method) not in (_UNSUPPORTED, "")
        or (result._backend_of(row), method) in case.published
        for row in result._labels
    )


def _entry(result: Timings, case: BenchmarkCase, row: str, method: str) -> str:
    """A cell's text. It is empty where a transcript has no run, or is the only source of the method."""
    cell = result._cells.get((case.name, row, method))
    return "" if cell is None and (row in result._imported_rows or result.complete) else cell_text(cell)


def _rows(result: Timings, case: BenchmarkCase, methods: list[str]) -> Iterator[list[str]]:
    for row, label in result._labels.items():
        yield [label, *(_entry(result, case, row, method) for method in methods)]
        backend = result._backend_of(row)
        timings = [case.published.get((backend, method)) for method in methods]
        if any(timings) and result._precedes_paper(row):
            yield [f"paper: {published.SOFTWARE[backend]}", *(f.text if f else "" for f in timings)]


def _details(result: Timings, case: BenchmarkCase) -> list[Block]:
    rows = [
        [
            result._labels[cell.row],
            cell.run.method,
            *map(format_duration, (cell.median, min(cell.times), max(cell.times))),
            str(len(cell.times)),
            "" if cell.run.imported else format_duration(cell.run.startup_seconds),
        ]
        for cell in result._timed_cells(case)
    ]
    header = ["engine", "method", "median", "fastest", "slowest", "runs", "start-up"]
    return [Table(header, rows, "llrrrrr")] if rows else []


def _notes(result: Timings, full: bool) -> list[Block]:
    cells = [cell for _, cell in result._ordered_cells() if not cell.run.imported]
    counts = sorted({len(cell.times) for cell in cells if cell.times})
    lines = []
    if counts:
        number = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
        runs = "1 run" if counts == [1] else f"{number} runs"
        lines.append(
            f"Each time is the median of {runs} on slightly different models, ± the median absolute "
            "deviation. It is taken inside the engine, without start-up, and every answer was checked."
        )
    if coarse := dict.fromkeys(result._labels[cell.row] for cell in cells if cell.iterations > 1):
        lines.append(
            f"The clock of {join_names(list(coarse))} is coarse, so each such run is the mean of many."
        )
    if result._imported_rows:
        lines.append(
            "Rows marked transcript were run elsewhere, on the models themselves and on a machine that is "
            "not recorded. Their answers were checked here."
        )
    rows = [timing for case in result._cases for timing in case.published.values()]
    if any(cell.marker for _, cell in result._ordered_cells()) or any("*" in row.text for row in rows):
        lines.append("* Floating point, not exact.")
    machine = result.machine
    versions = [f"{name} {number}" for name, number in machine["versions"].items()]
    versions += [cell.run.engine for cell in cells if cell.run.engine]
    lines.append(
        f"Measured on: {machine['processor']}, {machine['cores']} cores, {machine['memory_gib']:g} GiB, "
        f"{machine['system']}; {', '.join(dict.fromkeys(versions))}."
    )
    if any(rows):
        lines.append(
            f"Rows marked paper are means from {published.SOURCE}, with its own programs, on another "
            f"machine: {published.MACHINE}."
        )
    remarks = (
        f"{result._labels[cell.row]} {cell.run.method}: {note}." for cell in cells for note in cell.run._notes
    )
    lines += dict.fromkeys(remarks)
    wolfram_run = next(
        (cell.run for cell in cells if cell.run.backend == "mathematica" and cell.run.engine), None
    )
    if wolfram_run and not any(word in str(wolfram_run.core) for word in ("Mathematica", "Wolfram")):
        label = result._labels["mathematica"]
        lines.append(
            f"{label} ran the Wolfram Language scripts. It is not Mathematica, which did not run here."
        )
    notes: list[Block] = [Text(line) for line in lines]
    if machine["busy"] >= _BUSY_WARNING:
        notes.append(Text(f"other work was using {machine['busy']:.0%} of the processor.", "warning"))
    if not result.complete:
        notes.append(Text("the benchmark was interrupted, and some cells were not run.", "warning"))
    return notes + _failure_reasons(result, full or not counts)


def _failure_reasons(result: Timings, full: bool) -> list[Block]:
    """Explain the cells that have no time. Unless `full`, only errors, timeouts and missing engines."""
    groups: dict[tuple[str, str, str], dict[str, None]] = {}
    for case, cell in result._ordered_cells():
        run = cell.run
        if cell.times or not (full or run.status in ("error", "unavailable", "timeout", "agree", "close")):
            continue
        if run.status == "unsupported" and run.engine is None:  # the backend has no such method
            continue
        depends_on_model = run.status in ("differ", "error", "timeout") and len(result._cases) > 1
        on_model = f" on {case.name}" if depends_on_model else ""
        groups.setdefault((result._labels[cell.row], on_model, str(run.reason)), {})[run.method] = None
    lines = [
        f"{label} {', '.join(methods)}{on_model}: {reason}"
        for (label, on_model, reason), methods in groups.items()
    ]
    if late := next((cell.run for _, cell in result._ordered_cells() if cell.run.status == "timeout"), None):
        lines.append(
            "To give such a cell longer, run it alone, as with "
            f"`--backends {late.backend} --methods {late.method} --timeout SECONDS`."
        )
    return [Heading("Cells without a time"), *map(Text, lines)] if lines else []


def _paragraph(block: Text) -> str:
    return f"Warning: {block.text}" if block.tone == "warning" else block.text


def markdown(blocks: Sequence[Block]) -> str:
    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    parts = []
    for block in blocks:
        if isinstance(block, Table):
            rule = "|" + "|".join("---:" if side == "r" else "---" for side in block.alignment()) + "|"
            parts.append("\n".join([row(block.header), rule, *map(row, block.rows)]))
        elif isinstance(block, Equation):
            parts += [markdown_text(block.title), textwrap.indent(block.text, "    ")]
        elif isinstance(block, Text):
            parts.append(markdown_text(_paragraph(block)))
        else:
            parts.append(f"### {markdown_text(block.text)}")
    return "\n\n".join(parts)


def latex(blocks: Sequence[Block]) -> str:
    """Render blocks as an ASCII LaTeX fragment that needs no package."""

    def text(words: str) -> str:
        return latex_text(words).translate(_LATEX).encode("ascii", "replace").decode()

    def row(cells: Sequence[str]) -> str:
        # Without the empty group, the previous row's `\\` would read a leading * or [ as its argument.
        guard = "{}" if cells[0].startswith(("*", "[")) else ""
        return guard + " & ".join(map(text, cells)) + r" \\"

    parts = []
    for block in blocks:
        if isinstance(block, Table):
            lines = [r"\hline", row(block.header), r"\hline", *map(row, block.rows), r"\hline"]
            opening = rf"\begin{{center}}\scriptsize\begin{{tabular}}{{{block.alignment()}}}"
            parts.append("\n".join([opening, *lines, r"\end{tabular}\end{center}"]))
        elif isinstance(block, Text):
            parts.append(r"\noindent " + text(_paragraph(block)))
        else:
            parts.append(rf"\subsection*{{{text(block.text)}}}")
    return "\n\n".join(parts)

"""Import of the saved output of exported scripts, as runs that `afim.compare` can check."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from afim.codegen import registry
from afim.codegen.backend import Backend
from afim.codegen.names import symbol_values
from afim.codegen.quantities import get_quantity
from afim.codegen.quantities.base import Quantity
from afim.codegen.quantities.matrices import INFORMATION
from afim.codegen.quantities.spectrum import SPECTRUM
from afim.codegen.scripts import render_short
from afim.codegen.variables import ascii_label
from afim.engines.runs import Run, status_of
from afim.engines.saved_output import SavedOutput, saved_outputs
from afim.engines.short_output import SHORT_HEADING, marked_output
from afim.engines.transcript import engine_message, has_decimals, read_entry, read_result
from afim.errors import EngineError, InputError, UnavailableError, UnsupportedError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.model.model import Model, form_of
from afim.validation.comparison.printed_verdicts import verdict_mismatch

_MAX_FILE_BYTES = 256 * 2**20
_UNKNOWN = "unknown"
_NO_FINGERPRINT = "it does not say which values its script had, so it may be of another model"
_NO_VALUES = "a short script does not print its values, so they may have been edited"


def imported_runs(path: StrPath, model: Model, quantity_name: str) -> list[Run]:
    """A run for each script's output in a file. Output for another model or quantity is refused."""
    return [run for _, run in imported_runs_by_model(path, [model], quantity_name)]


def imported_runs_by_model(
    path: StrPath, models: Sequence[Model], quantity_name: str
) -> list[tuple[int, Run]]:
    """The same for several models. Each run comes with the index of its model."""
    name, quantity = label(path), get_quantity(quantity_name)
    text = decode(read_bytes(path, _MAX_FILE_BYTES), name)
    backends = list(registry.loadable_backends().values())
    if SHORT_HEADING in text:
        text = marked_output(text.replace("\r", ""), _short_script_names(models, backends))
    outputs = saved_outputs(text)
    if not outputs:
        hint = "this is the script: run it, and give what it prints" if "Written by afim" in text else ""
        raise InputError(f"{name}: holds no output of an afim script; {hint or 'no line starts with AFIM'}")
    runs = []
    for number, saved in enumerate(outputs, 1):
        problems = [
            _quantity_mismatch(saved, quantity) or _model_mismatch(saved, m, quantity) for m in models
        ]
        if all(problems):
            source = f"{name}, output {number}" if len(outputs) > 1 else name
            several = len(set(problems)) > 1
            raise InputError(
                f"{source}: {'is the transcript of none of these models' if several else problems[0]}"
            )
        index, run = problems.index(None), replace(_identify_engine(saved, text, backends), _source=name)
        runs.append((index, _with_result(saved, run, models[index], quantity, backends)))
    return runs


def _short_script_names(models: Sequence[Model], backends: list[Backend]) -> dict[str, str]:
    """For each name that any backend's short script gives a symbol, the name that a full script prints."""
    names: dict[str, str] = {}
    for model, backend in itertools.product(models, backends):
        with contextlib.suppress(UnsupportedError):
            names |= render_short(model, backend, "linear", INFORMATION.name).printed_symbols
    return names


def _is_short(saved: SavedOutput) -> bool:
    return "MODEL" in saved.marks and "SCRIPT" not in saved.marks and "VALUES" not in saved.marks


def _quantity_mismatch(saved: SavedOutput, quantity: Quantity) -> str | None:
    printed = saved.marks.get("MODEL", "").partition(" ")[2].strip()
    if not printed and saved.heading:
        # Scripts of afim 0.1.0 do not name their quantity, and had only these two.
        printed = (INFORMATION if saved.heading.startswith("parameters:") else SPECTRUM).name
    if printed in ("", quantity.name):
        return None
    return f"its script computed the quantity {quoted(printed)}, not {quantity.name!r}; --quantity chooses"


def _model_mismatch(saved: SavedOutput, model: Model, quantity: Quantity) -> str | None:
    form = form_of(model)
    other = "is the transcript of another model"
    expected = ",".join(map(ascii_label, model.parameters))
    kind, _, printed = saved.heading.partition(":")
    if kind == "parameters" and not printed.startswith(expected):
        return f"{other}: its parameters are {quoted(printed, 100)}, not {quoted(expected, 100)}"
    if edited := _values_mismatch(saved, model, quantity):
        return f"{other}: {edited}"
    if "MODEL" in saved.marks:
        if saved.marks["MODEL"].partition(" ")[0] != quantity.fingerprint(form):
            return f"{other}: its script was written for other coefficients, signs or inputs"
        return None  # so a wrong shape or an unknown symbol is the engine's fault
    shape = " ".join(map(str, quantity.shape(form)))
    if re.fullmatch(r"\d+ \d+", size := saved.marks.get("BEGIN", "")) and size != shape:
        return f"{other}: its result is {size.replace(' ', ' × ')}, not {shape.replace(' ', ' × ')}"
    if "END" in saved.marks:
        unknown_symbols = set(re.findall(r"\bsym[A-Z]\w*", saved.output)) - set(symbol_values(form))
        if unknown_symbols:
            return f"{other}: it has the symbol {quoted(min(unknown_symbols))}"
    return None


def _values_mismatch(saved: SavedOutput, model: Model, quantity: Quantity) -> str | None:
    """Compare the model's values with those that the script printed, which may have been edited."""
    form = form_of(model).exact
    expected = quantity.printed_values(form_of(model))
    texts = saved.marks.get("VALUES", "").strip("[]")
    symbols = symbol_values(form)
    for (name, value), text in zip(expected, texts.split(",") if texts else (), strict=False):
        try:
            same = read_entry(text, symbols, exact=False) == value
        except EngineError:
            same = False
        if not same:
            return f"in it {name} has {quoted(text)}, not {quoted(value)}"
    return None


def _identify_engine(saved: SavedOutput, text: str, backends: list[Backend]) -> Run:
    """A run with the backend, method and engine that the script printed, or else an engine's banner."""
    backend, _, method = saved.marks.get("SCRIPT", "").partition(" ")
    method = "linear" if _is_short(saved) else method
    engine_line = saved.marks.get("ENGINE")
    candidates = {
        (candidate.name, match[0].replace(", version", "").replace(" version", ""), core)
        for candidate in backends
        if backend in ("", candidate.name)
        for banner, core in candidate.banners.items()
        for match in re.finditer(f"(?m)^(?:GNU )?(?:{banner})", engine_line or text)
    }
    run = Run(
        backend[:40] or _UNKNOWN,
        method[:40] or _UNKNOWN,
        "finished",
        engine_line and engine_line[:80],
        imported=True,
    )
    if len(candidates) != 1:
        return run
    backend, engine, core = candidates.pop()
    return replace(run, backend=backend, engine=engine[:80], core=core)


def _with_result(
    saved: SavedOutput, run: Run, model: Model, quantity: Quantity, backends: list[Backend]
) -> Run:
    # If the method is not named, decimals get the largest tolerance of any floating-point method.
    tolerances = [
        method.tolerance
        for backend in backends
        for name, method in backend.methods.items()
        if method.tolerance and run.backend in (backend.name, _UNKNOWN) and run.method in (name, _UNKNOWN)
    ]
    rows = [line for line in saved.output.splitlines() if line.startswith("[")]
    floating = run.method != _UNKNOWN or any(map(has_decimals, rows))
    tolerance = max(tolerances, default=None) if floating else None
    form, contradiction = form_of(model), None
    try:
        if "UNSUPPORTED" not in saved.marks:
            _refuse_error_messages(saved, [b for b in backends if run.backend in (b.name, _UNKNOWN)])
        entries, seconds = read_result(saved.output, form, quantity, exact=tolerance is None)
        if tolerance is None and quantity.singular_verdict:
            contradiction = verdict_mismatch(saved, entries, quantity.printed_symbols(form))
    except EngineError as error:
        return replace(run, status=status_of(error), reason=str(error))
    caveat = _NO_FINGERPRINT if "MODEL" not in saved.marks else _NO_VALUES if _is_short(saved) else None
    run = replace(run, seconds=seconds, _entries=entries, _tolerance=tolerance)
    return replace(run, _caveat=caveat, _contradiction=contradiction)


def _refuse_error_messages(saved: SavedOutput, backends: list[Backend]) -> None:
    """Some engines go on after an error, so a complete result does not show that there was none."""
    for backend in backends:
        marks = backend.error_marks
        with contextlib.suppress(UnavailableError):
            marks = marks or backend.locate().error_marks
        if marks and re.search(marks, saved.text, re.MULTILINE):
            raise EngineError(f"it holds an error message: {engine_message(saved.text, marks)}")

"""What an exported script printed elsewhere, as runs that can be judged."""

from __future__ import annotations

import re
from dataclasses import replace

from afim.algebra.functions import Scalar
from afim.codegen.names import symbol_values
from afim.codegen.scripts import read_result, require_quantity
from afim.codegen.variables import ascii_label, fingerprint
from afim.engines import registry
from afim.engines.backend import Backend
from afim.engines.runs import Run, status_of
from afim.engines.saved import Saved, saved_outputs
from afim.engines.transcript import has_decimals, read_entry
from afim.errors import EngineError, InputError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.model.model import Model, form_of

_LARGEST = 256 * 2**20
_UNKNOWN = "unknown"
_UNSTAMPED = "it does not say which values its script had, so it may be of another model"


def imported_runs(path: StrPath, model: Model, quantity: str) -> list[Run]:
    """A run for each script's output in a file. One that is of another model is refused."""
    name = label(path)
    text = decode(read_bytes(path, _LARGEST), name)
    outputs = saved_outputs(text)
    if not outputs:
        hint = "this is the script: run it, and give what it prints" if "Written by afim" in text else ""
        raise InputError(f"{name}: holds no output of an afim script; {hint or 'no line starts with AFIM'}")
    backends = list(registry.loadable_backends().values())
    for number, saved in enumerate(outputs, 1):
        if problem := _other_quantity(saved, quantity) or _other_model(saved, model, quantity):
            raise InputError(f"{name}{f', output {number}' if outputs[1:] else ''}: {problem}")
    return [_run(saved, _origin(saved, text, backends), model, quantity, backends) for saved in outputs]


def _other_quantity(saved: Saved, quantity: str) -> str | None:
    theirs = saved.marks.get("MODEL", "").partition(" ")[2].strip()
    if not theirs and saved.heading:
        theirs = "information" if saved.heading.startswith("parameters:") else "spectrum"
    if theirs in ("", quantity):
        return None
    return f"its script computed the quantity {quoted(theirs)}, not {quantity!r}; --quantity chooses"


def _other_model(saved: Saved, model: Model, quantity: str) -> str | None:
    form = form_of(model)
    other = "is the transcript of another model"
    ours = "parameters:" + ",".join(map(ascii_label, model.parameters))
    if saved.heading.startswith("parameters:") and not saved.heading.startswith(ours):
        theirs = saved.heading.removeprefix("parameters:")
        return f"{other}: its parameters are {quoted(theirs, 100)}, not {quoted(ours.partition(':')[2], 100)}"
    if edited := _other_values(saved, model):
        return f"{other}: {edited}"
    if "MODEL" in saved.marks:
        if saved.marks["MODEL"].partition(" ")[0] != fingerprint(form):
            return f"{other}: its script was written for other coefficients, signs or inputs"
        return None  # so a wrong shape or a strange symbol is the engine's fault
    shape = " ".join(map(str, require_quantity(model, quantity)))
    if re.fullmatch(r"\d+ \d+", size := saved.marks.get("BEGIN", "")) and size != shape:
        return f"{other}: its result is {size.replace(' ', ' × ')}, not {shape.replace(' ', ' × ')}"
    if "END" in saved.marks:
        strange = set(re.findall(r"\bsym[A-Z]\w*", saved.output)) - set(symbol_values(form))
        if strange:
            return f"{other}: it has the symbol {quoted(min(strange))}"
    return None


def _other_values(saved: Saved, model: Model) -> str | None:
    """The script prints the values that it really had, since they may have been edited."""
    form = form_of(model).exact
    ours: list[tuple[str, Scalar]] = list(zip(form.parameters, form.values, strict=True))
    ours += [("the covariance", value) for row in form.covariance for value in row]
    texts = saved.marks.get("VALUES", "").strip("[]")
    symbols = symbol_values(form)
    for (name, value), text in zip(ours, texts.split(",") if texts else (), strict=False):
        try:
            same = read_entry(text, symbols, exact=False) == value
        except EngineError:
            same = False
        if not same:
            return f"in it {name} has {quoted(text)}, not {quoted(value)}"
    return None


def _origin(saved: Saved, text: str, backends: list[Backend]) -> Run:
    """What ran, in the transcript's own words: the script's, or else those of an engine's banner."""
    backend, _, method = saved.marks.get("SCRIPT", "").partition(" ")
    said = saved.marks.get("ENGINE")
    found = {
        (candidate.name, match[0].replace(", version", "").replace(" version", ""), core)
        for candidate in backends
        if backend in ("", candidate.name)
        for banner, core in candidate.banners.items()
        for match in re.finditer(f"(?m)^(?:GNU )?(?:{banner})", said or text)
    }
    run = Run(
        backend[:40] or _UNKNOWN, method[:40] or _UNKNOWN, "finished", said and said[:80], imported=True
    )
    if len(found) != 1:
        return run
    backend, engine, core = found.pop()
    return replace(run, backend=backend, engine=engine[:80], core=core)


def _run(saved: Saved, run: Run, model: Model, quantity: str, backends: list[Backend]) -> Run:
    # Where the method is not named, decimals are taken for those of any floating-point one.
    tolerances = [
        method.tolerance
        for backend in backends
        for name, method in backend.methods.items()
        if method.tolerance and run.backend in (backend.name, _UNKNOWN) and run.method in (name, _UNKNOWN)
    ]
    rows = [line for line in saved.output.splitlines() if line.startswith("[")]
    floating = run.method != _UNKNOWN or any(map(has_decimals, rows))
    tolerance = max(tolerances, default=None) if floating else None
    try:
        entries, seconds = read_result(
            saved.output,
            model,
            quantity,
            exact=tolerance is None,
        )
    except EngineError as error:
        return replace(run, status=status_of(error), reason=str(error))
    doubt = None if "MODEL" in saved.marks else _UNSTAMPED
    return replace(run, seconds=seconds, _entries=entries, _tolerance=tolerance, _doubt=doubt)

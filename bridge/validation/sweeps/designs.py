"""A sweep that compares designs: each model's own sample, on a grid of units, rows, patterns and values."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq

from afim.algebra.scalars import decimal, to_count
from afim.algebra.threads import cached_property
from afim.analysis.checking import Check, analysis_of
from afim.analysis.finite.power import read_probability
from afim.errors import InputError, quoted, unknown_name_message
from afim.model.model import Model, derived_of, form_of, sample_of
from afim.model.readers import as_list
from afim.model.studies import with_study
from afim.model.syntax import read_keys
from afim.validation.sweeps.grids import parse_axis
from afim.validation.sweeps.sources import Case, CaseSource

DESIGN_AXES = ("units", "rows", "pattern")
_MAX_POINTS = 1_000_000
_FIRST_MODELS = 200  # which are read before the sweep starts, for their names and their kinds of sample
_MAY_BE_STUDY = re.compile("equations|units|pattern|groups", re.IGNORECASE)
_HAS_SAMPLE = re.compile(r'(?im)^\s*\[?\s*(sample|regressors)\b|"(sample|regressors)"')
_TESTS_OF_MEAN = ("Kenward-Roger", "profile likelihood")
SAMPLE_NOT_USED = (
    "The standard errors are asymptotic, except for a fitted model at its own n: they do not use the rows, "
    "gaps or regressors of a model file. With --designs they do, and the records give the power too."
)


def _named(model: Model) -> list[str]:
    return [*model.symbols, *form_of(model).named_parameters]


def design_key(axis: str, model: Model) -> str | None:
    """The key of `[sample]` that an axis sets. It needs the prefix `sample.` if a parameter has its name."""
    key = axis.removeprefix("sample.")
    return key if key in DESIGN_AXES and axis not in _named(model) else None


def varies_design(model: Model, axes: object) -> bool:
    """Whether a grid on this model compares designs without being asked to."""
    names = axes if isinstance(axes, Mapping) else ()
    return form_of(model).is_study or any(design_key(str(name), model) for name in names)


def _first_texts(source: CaseSource) -> list[str]:
    return [case["text"] for case in itertools.islice(source.cases(0), _FIRST_MODELS) if "text" in case]


def _valid_models(texts: Iterable[str]) -> Iterator[Model]:
    for text in texts:
        with suppress(InputError):  # its record will say why
            yield Model(read_keys(text))


def has_study(source: CaseSource) -> bool:
    texts = filter(_MAY_BE_STUDY.search, _first_texts(source))
    return any(form_of(model).is_study for model in _valid_models(texts))


def has_sample(source: CaseSource) -> bool:
    return any(map(_HAS_SAMPLE.search, _first_texts(source)))


class Designs:
    """Each model of a `source` at each point of a grid. `axes` holds each axis' values, as exact text.

    `only` names the quantities that the summary and the chart show. Tests have size 1 − `level`.
    """

    def __init__(
        self, source: CaseSource, grid: Mapping[str, Any] | None, only: object, level: object
    ) -> None:
        if grid is not None and not (isinstance(grid, Mapping) and grid):
            raise InputError("grid: expected a mapping from names to values, such as {'units': '20:200:20'}")
        self._texts, self.model_count = _first_texts(source), source.size
        self.axes = {str(name): self._read_axis(str(name), values) for name, values in (grid or {}).items()}
        if math.prod(map(len, self.axes.values())) > _MAX_POINTS:
            raise InputError(f"grid: more designs than the limit of {_MAX_POINTS:,}")
        self.level = read_probability(0.95 if level is None else level, "level")
        self.only = [str(name) for name in as_list(only or [])]
        for name in self.only:
            if self.names and name not in self.names:
                raise InputError(f"--only: {unknown_name_message('parameter', name, self.names)}")

    @cached_property
    def _models(self) -> list[Model]:
        return list(_valid_models(self._texts))

    @cached_property
    def names(self) -> list[str]:
        """The parameters, regressors and derived quantities of the first models."""
        names = (
            name
            for model in self._models
            for name in (*model.parameters, *form_of(model).mean.values, *(q.name for q in derived_of(model)))
        )
        return list(dict.fromkeys(names))

    def _read_axis(self, name: str, values: Any) -> list[str]:
        for model in self._models:
            if not design_key(name, model) and name not in _named(model):
                known = [*DESIGN_AXES, *_named(model)]
                raise InputError(f"grid: {unknown_name_message('axis', name, known)}")
        keys = {design_key(name, model) for model in self._models}
        if "pattern" in keys:
            items = values.split(",") if isinstance(values, str) else as_list(values)
            if not (texts := list(dict.fromkeys(map(_pattern_text, items)))):
                raise InputError(f"grid, {name}: there are no values")
            return texts
        if "rows" in keys and any(sample_of(model).has_fixed_rows for model in self._models):
            raise InputError(f"grid, {name}: would have no effect, since every group has its own `rows`")
        if (axis := parse_axis(name, values)).size > _MAX_POINTS:
            raise InputError(f"grid: more designs than the limit of {_MAX_POINTS:,}")
        numbers = [axis.value(position) for position in range(axis.size)]
        if keys - {None}:
            return [str(to_count(decimal(number), f"grid, {name}")) for number in numbers]
        return list(map(str, numbers))

    def label(self, point: Mapping[str, str], axes: Iterable[str]) -> list[str]:
        """Such as `["rows = 6", "phi = 0.5"]`."""
        return [f"{name} = {axis_text(name, point[name])}" for name in axes]

    def cases(self, source: CaseSource) -> CaseSource:
        """The last axis varies fastest, and the model slowest. Each case has the `level` of its tests."""
        count = math.prod(map(len, self.axes.values()))

        def at_each_point(case: Case) -> Iterator[Case]:
            for values in itertools.product(*self.axes.values()):
                point = dict(zip(self.axes, values, strict=True))
                name = ", ".join(self.label(point, self.axes)) if source.size == 1 else None
                yield case | {"name": name or case["name"], "at": point or None, "level": self.level}

        def cases(first: int) -> Iterator[Case]:
            remaining = itertools.chain.from_iterable(map(at_each_point, source.cases(first // count)))
            return itertools.islice(remaining, first % count, None)

        return CaseSource(source.size * count, [source.identity, list(self.axes.items()), self.level], cases)


def axis_text(axis: str, value: str) -> str:
    return value if is_pattern(axis) else decimal(fmpq(value))


def is_pattern(axis: str) -> bool:
    return axis.removeprefix("sample.") == "pattern"


def _pattern_text(item: object) -> str:
    """A pattern by series is written `x=10+y=01`, since commas separate an axis' values."""
    pairs = item.items() if isinstance(item, Mapping) else None
    text = (
        "+".join(f"{name}={cycle}" for name, cycle in pairs) if pairs else str(item).strip().replace(",", "+")
    )
    if not re.fullmatch(r"[01 ]+|[^=+]+=[01 ]+(\+[^=+]+=[01 ]+)*", text):
        raise InputError(f"grid, pattern: expected texts such as 1111,1010 or x=10+y=01, not {quoted(item)}")
    return text


def check_design(model: Model, point: Mapping[str, str], n: int | None, level: float) -> Check:
    """The check of a model at a point of the grid."""
    keys = {name: design_key(name, model) for name in point}
    design = {key: point[name] for name, key in keys.items() if key}
    if values := {name: point[name] for name, key in keys.items() if not key}:
        model = model.substitute(values)
    rows = int(design.pop("rows")) if "rows" in design else None
    options = {key: value.replace("+", ",") for key, value in design.items()}
    model = with_study(model, options, open_ended=rows is not None)
    return Check(model, n, rows, level)


def design_fields(check: Check) -> dict[str, Any]:
    """The fields of a design's record. Its lists are in the order of `parameters`, with the regressors."""
    analysis = analysis_of(check)
    study, finite = analysis.sample, check.finite
    pattern = study.sample.pattern
    fields: dict[str, Any] = {
        "rows": study.rows,
        "units": study.sample.total_units(),
        "pattern": pattern and pattern.text(),
        "derived": check.derived or None,
    }
    if finite is None:
        if check.model.symbols:
            return fields
        note = study.expected if isinstance(study.expected, str) else "The design has no length."
        return fields | {
            "reason": note + " The standard errors are asymptotic." * bool(check.standard_errors)
        }
    if not analysis.has_sample_figures:
        return fields
    names = list(dict.fromkeys([*check.parameters, *finite["values"]]))
    fields["parameters"] = names
    fields |= {
        key: [finite[key].get(name) for name in names]
        for key in ("values", "standard_errors", "tests", "power")
    }
    if finite["confounded"]:
        fields["reason"] = " ".join(finite["confounded"])
    if not (analysis.study or analysis.sample_null_space):  # the rank so far is the model's, not the sample's
        fields["identifiable"] = finite["identifiable"]
        fields["rank"] = len(names) if all(fields["standard_errors"]) else None
    return fields


def figures(record: Mapping[str, Any]) -> dict[str, tuple[float | None, float | None]]:
    """By name, the standard error and the power of each parameter and derived quantity of a record."""
    absent = itertools.repeat(None)
    pairs = zip(record["standard_errors"] or absent, record["power"] or absent, strict=False)
    derived = {name: (q["standard_error"], q["power"]) for name, q in (record["derived"] or {}).items()}
    return dict(zip(record["parameters"] or (), pairs, strict=False)) | derived


def most_informative(records: Sequence[Mapping[str, Any]], count: int) -> list[str]:
    """The quantities whose power differs most between the designs, in the models' order.

    Derived quantities and parameters of the mean come first, since a study is most often designed for one.
    """
    powers: dict[str, list[float]] = {}
    preferred: set[str] = set()
    for record in records:
        tests = zip(record["parameters"] or (), record["tests"] or (), strict=False)
        preferred.update(record["derived"] or (), (name for name, test in tests if test in _TESTS_OF_MEAN))
        for name, (_, power) in figures(record).items():
            if power is not None:
                powers.setdefault(name, []).append(power)
    spreads = {name: max(each) - min(each) for name, each in powers.items()}
    ranked = sorted(spreads, key=lambda name: (name not in preferred, -spreads[name]))
    chosen = [name for name in ranked if spreads[name] > 0.01] or ranked
    return [name for name in powers if name in chosen[:count]]

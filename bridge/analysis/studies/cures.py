"""Small changes of design that are verified to give a study the highest rank that its model allows."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from flint import fmpq

from afim.analysis.studies.identification import StudyIdentification
from afim.analysis.studies.null_space import analysed_rows, sufficient_rows
from afim.errors import UnsupportedError
from afim.model.groups import Group, Pattern
from afim.model.inputs import EVENTS, Input, Position
from afim.model.sample import Sample
from afim.model.sample_tables import write_sample
from afim.model.syntax import write_toml

_BUDGET = 300_000  # rows analysed, for each kind of change
_MOST_TRIALS = 60
_LONGEST_PATTERN = 200  # that is worth suggesting


class Cure(NamedTuple):
    """A change of some `kind` (`rows`, `pattern`, `group` or `input`), its `text`, and the new design."""

    kind: str
    text: str
    sample: Sample

    def keys(self) -> dict[str, Any]:
        tables = write_sample(self.sample._replace(record=None))
        return {"kind": self.kind, "description": self.text, "keys": tables}


def find_cures(study: StudyIdentification) -> list[Cure]:
    """The first cure of each kind, in order of size. Each is proved by a rank modulo a prime."""
    if study.rank == study.model_rank:
        return []
    search = _Search(study)
    another_group = search.first(search.with_another_group())
    cures = [
        search.fewest_rows(),
        search.first(search.with_other_patterns()),
        another_group or search.first(search.with_richer_inputs()),
    ]
    return [cure for cure in cures if cure]


def rule_text(given: Input) -> str:
    """Such as `u = { step = 25 }`."""
    return write_toml({"inputs": {given.name: given.rule()}}).splitlines()[-1]


class _Search:
    def __init__(self, study: StudyIdentification) -> None:
        self.study, self.rows = study, study.length
        self.sample = study.form.sample._replace(rows=study.rows)
        confounded = {name for members in study.confounded for name in members}
        forcing, names = study.form.forcing, study.form.parameters
        pairs = zip(forcing.terms, forcing.coefficients, strict=True)
        direct = [t.input for t, (_, gradient) in pairs if any(names[k] in confounded for k in gradient)]
        first_group = self.sample.by_group(self.rows)[0].series_by_name()
        # An input that differs between groups is a treatment, and so the most natural one to change.
        varied = [given.name for group in self.sample.groups for given in group.inputs]
        by_relevance = dict.fromkeys(filter(None, [*varied, *direct, *forcing.inputs]))
        self.inputs = [first_group[name] for name in by_relevance if first_group[name].shape != "trend"]

    def reaches_model_rank(self, sample: Sample) -> bool:
        with suppress(UnsupportedError):  # listed values cannot be made longer
            return self.study.rank_with(sample, sample.rows or self.rows) == self.study.model_rank
        return False

    def first(self, candidates: Iterable[Cure]) -> Cure | None:
        transfer, groups = self.study.transfer, self.sample.by_group(self.rows)
        cost = sum(analysed_rows(transfer, group) for group in groups)
        trials = islice(candidates, max(1, min(_MOST_TRIALS, _BUDGET // cost)))
        return next((cure for cure in trials if self.reaches_model_rank(cure.sample)), None)

    def fewest_rows(self) -> Cure | None:
        sample, rows = self.sample, self.rows
        if any(sample.lengths()) or any(given.values for _, given in sample.given_series()):
            return None  # what is listed row by row is not known for further rows

        def longer(extra: int) -> Sample:
            groups = tuple(group._replace(rows=group.rows and group.rows + extra) for group in sample.groups)
            return sample._replace(rows=rows + extra, groups=groups)

        needed = ((g.rows or 0, sufficient_rows(self.study.transfer, g)) for g in sample.by_group(rows))
        most = max(enough - length for length, enough in needed)
        if sample.rows is None or most <= 0 or not self.reaches_model_rank(longer(most)):
            return None
        extra = 1 + bisect_left(
            range(1, most), True, key=lambda extra: self.reaches_model_rank(longer(extra))
        )
        count = "one more row" if extra == 1 else f"{extra:,} more rows"
        each = " for each unit" if sample.total_units() > 1 else ""
        return Cure("rows", f"Observe {count}{each}: rows = {rows + extra}", longer(extra))

    def with_other_patterns(self) -> Iterator[Cure]:
        """First with as many observations as before, then with one more in each period, then with all."""
        sample = self.sample
        owners: list[tuple[str, Pattern, Callable[[Pattern], Sample]]] = []
        if sample.pattern:
            owners.append(("", sample.pattern, lambda pattern: sample._replace(pattern=pattern)))
        for index, group in enumerate(sample.groups):
            if group.pattern:
                owners.append((f" in group {index + 1}", group.pattern, self._pattern_setter(index)))
        for change, verb in ((_moved, "Observe other rows"), (_added, "Observe more rows")):
            for place, pattern, setter in owners:
                for changed in _changed_patterns(pattern, change, self.rows):
                    yield Cure("pattern", f"{verb}{place}: {changed.toml()}", setter(changed))

    def _pattern_setter(self, index: int) -> Callable[[Pattern], Sample]:
        groups = self.sample.groups
        return lambda pattern: self.sample._replace(
            groups=(*groups[:index], groups[index]._replace(pattern=pattern), *groups[index + 1 :])
        )

    def with_another_group(self) -> Iterator[Cure]:
        """A group like the first, with one input held at 0 or 1, or with nothing missing."""
        sample = self.sample
        if sample.total_units() == 1:
            return
        counts = (part.units or 1 for part in sample.by_group(self.rows))
        groups = [g._replace(units=n) for g, n in zip(sample.groups or [Group(1)], counts, strict=True)]
        first, like = groups[0], " like the first" if len(groups) > 1 else ""
        for given in self.inputs:
            for level in (0, 1):
                held = Input(given.name, "value", cycle=(fmpq(level),))
                added = first._replace(inputs=(*(x for x in first.inputs if x.name != given.name), held))
                text = f"Add a group{like}, of any size, with {rule_text(held)}"
                yield Cure("group", text, sample._replace(units=None, groups=(*groups, added)))
        if pattern := sample.by_group(self.rows)[0].pattern:
            added = first._replace(pattern=pattern._replace(by_series=("1",) * len(pattern.by_series)))
            text = f'Add a group{like}, of any size, with pattern = "1"'
            yield Cure("group", text, sample._replace(units=None, groups=(*groups, added)))

    def with_richer_inputs(self) -> Iterator[Cure]:
        """An event moved to the middle of the study, or a periodic input of the shortest period needed."""
        inputs = [given for given in self.inputs if given.name in self.study.form.forcing.inputs]
        for given in inputs:
            if given.shape in EVENTS:
                moved = Input(given.name, given.shape, Position(share=fmpq(1, 2)), every=given.every)
                yield Cure("input", f"Move the {given.shape}: {rule_text(moved)}", self._with_input(moved))
        for order in range(1, _MOST_TRIALS):
            for given in inputs:
                periodic = Input(given.name, "repeat", cycle=(fmpq(1), *[fmpq()] * (order - 1)))
                text = f"Use an input that is exciting of order {order}: {rule_text(periodic)}"
                yield Cure("input", text, self._with_input(periodic))

    def _with_input(self, given: Input) -> Sample:
        """The design with this input in every group."""

        def others(inputs: Iterable[Input]) -> tuple[Input, ...]:
            return tuple(other for other in inputs if other.name != given.name)

        groups = tuple(group._replace(inputs=others(group.inputs)) for group in self.sample.groups)
        return self.sample._replace(named_inputs=(*others(self.sample.named_inputs), given), groups=groups)


def _changed_patterns(
    pattern: Pattern, change: Callable[[str], Iterator[str]], rows: int
) -> Iterator[Pattern]:
    """The pattern with one series' text changed, or with all of them if they are the same."""
    cycles = pattern.by_series
    if len(set(cycles)) == 1:
        candidates = ((text,) * len(cycles) for text in change(cycles[0]))
    else:
        candidates = (
            (*cycles[:k], text, *cycles[k + 1 :]) for k, cycle in enumerate(cycles) for text in change(cycle)
        )
    changed = (
        pattern._replace(by_series=texts) for texts in candidates if max(map(len, texts)) <= _LONGEST_PATTERN
    )
    return (new for new in changed if change is _added or new.observed(rows) <= pattern.observed(rows))


def _moved(cycle: str) -> Iterator[str]:
    """Texts in which one observation, in two periods, moves to a neighbouring row."""
    text = cycle * 2
    swaps = [k for k in range(len(text) - 1) if text[k] != text[k + 1]]
    return (text[:k] + text[k + 1] + text[k] + text[k + 2 :] for k in swaps[:8])


def _added(cycle: str) -> Iterator[str]:
    gaps = [k for k, mark in enumerate(cycle) if mark == "0"]
    yield from (cycle[:k] + "1" + cycle[k + 1 :] for k in gaps[:16])
    if len(gaps) > 1:
        yield "1"

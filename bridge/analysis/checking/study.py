"""The JSON keys and the report blocks on the identifiability of a study."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from afim.algebra.scalars import format_digits, substitute, to_rational
from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.derived.estimable_in_study import StudyEstimableFunctions
from afim.analysis.derived.quantities import SampleFunctions
from afim.analysis.identifiability.advice import null_space_blocks, restriction_blocks
from afim.analysis.studies.cures import Cure, find_cures
from afim.analysis.studies.excitation import MOST_ORDER, order_of_excitation
from afim.analysis.studies.identification import StudyIdentification
from afim.display import Block, Code, Heading, Table, Text
from afim.display.numbers import format_estimate
from afim.model.formatting import join_names, linear_text
from afim.model.inputs import EVENTS

_MOST_COMBINATIONS = 4
_ONE_UNIT = "the study has one unit, so a unit effect's variance rests on a single draw. Give `units`."


class StudyReport(DropsCacheWhenPickled):
    """What `check` says of a study, beyond the rank."""

    def __init__(self, sample_functions: SampleFunctions) -> None:
        study = sample_functions.identification
        assert isinstance(study, StudyIdentification)
        self._study, self.estimable = study, StudyEstimableFunctions(study, sample_functions)

    @cached_property
    def cures(self) -> list[Cure]:
        return find_cures(self._study)

    @cached_property
    def excitation(self) -> dict[str, int | None]:
        """Each input's order of persistent excitation: its highest in any group."""
        study, orders = self._study, dict.fromkeys(self._study.form.forcing.inputs)
        groups = study.form.sample.by_group(study.length)
        for given in dict.fromkeys(x for group in groups for x in group.named_inputs if x.name in orders):
            if (order := order_of_excitation(given, study.transfer.residues)) is not None:
                orders[given.name] = max(order, orders[given.name] or 0)
        return orders

    def keys(self) -> dict[str, Any]:
        study = self._study
        return {
            "rows": study.rows,
            "units": study.form.sample.total_units(),
            "fault": study.fault,
            "model_rank": study.model_rank,
            "confounded": [list(members) for members in study.confounded],
            "null_space_is_exact": study.exact_null_vectors is not None,
            "excitation": self.excitation,
            "cures": [cure.keys() for cure in self.cures],
        }

    def blocks(self, full: bool) -> list[Block]:
        study = self._study
        source = "this study" if study.rows else "this study, given enough rows"
        rank = f"its information matrix has rank {study.rank} of {len(study.parameters)}"
        if study.identifiable:
            headline = Text(f"Identifiable locally from {source}: {rank}.", "good")
            is_one_draw = study.form.forcing.effects and study.form.sample.total_units() == 1
            warnings = [Text(_ONE_UNIT, "warning")] if is_one_draw else []
            return [headline, *map(Text, study.explanation), *self._excitation_blocks(), *warnings]
        source = source if study.rows else "this study, at any length"
        order = " to first order" if study.first_order else ""
        title = "Null space, rounded" if full and not study.exact_null_vectors else "Null space"
        return [
            Text(f"Not identifiable{order} from {source}: {rank}.", "bad"),
            *map(Text, study.explanation),
            *self._excitation_blocks(),
            *(null_space_blocks(study, title) if full else ()),
            *self._remedy_blocks(),
            *self._estimable_blocks(full),
        ]

    def _excitation_blocks(self) -> list[Block]:
        """On signals only: an intervention or a trend is not chosen for its order."""
        signals = {
            given.name: bool(given.values)
            for _, given in self._study.form.sample.given_series()
            if given.shape not in (*EVENTS, "trend", "value") or given.every
        }
        orders = [
            f"{'at least ' * (signals[name] and order == MOST_ORDER)}{order} for {name}"
            for name, order in self.excitation.items()
            if name in signals and order is not None
        ]
        return [Text(f"The order of persistent excitation is {join_names(orders)}.")] if orders else []

    def _remedy_blocks(self) -> list[Block]:
        study, blocks = self._study, list[Block]()
        if self.cures:
            which = "This change" if len(self.cures) == 1 else "Any one of these changes"
            goal = (
                "identifies every parameter" if study.fault == "design" else f"gives rank {study.model_rank}"
            )
            lines = "\n".join(cure.text for cure in self.cures)
            blocks += [Text(f"{which} of design {goal} (verified):"), Code(lines)]
        elif study.fault != "model":
            blocks.append(
                Text("No single change of the rows, a pattern, a group or an input was found to cure it.")
            )
        if study.rank and set(study.to_fix) <= set(study.form.parameters):
            blocks += restriction_blocks(study, bool(self.cures))
        return blocks

    def _estimable_blocks(self, full: bool) -> list[Block]:
        study, functions, errors = self._study, self.estimable.functions, self.estimable.standard_errors
        blocks: list[Block] = []
        if functions:
            rows = [
                [function.text(), format_digits(substitute(function.value, {}))] for function in functions
            ]
            for row, error in zip(rows, errors or (), strict=False):
                row.append(format_estimate(error, 4))
            header = ["function", "value", "standard error"][: len(rows[0])]
            blocks += [Heading("What can still be estimated"), *Table(header, rows).shortened(full)]
        if len(functions) + len(study.identifiable_parameters) < study.rank and (texts := self._linearised()):
            if full or len(texts) <= _MOST_COMBINATIONS:
                blocks += [
                    Text("To first order at these values, the study determines:"),
                    Code("\n".join(texts)),
                ]
            else:
                count = f"{len(texts)} combinations of the confounded parameters"
                blocks.append(Text(f"The study also determines {count}; --full prints them to first order."))
        return blocks

    def _linearised(self) -> list[str]:
        """Linear combinations that span the complement of the null space, among the confounded parameters."""
        names, by_free = self._study.parameters, {max(v): v for v in self._study.null_vectors}
        pivots = sorted({index for vector in by_free.values() for index in vector} - by_free.keys())
        texts = []
        for pivot in pivots:
            weights = {free: -substitute(v[pivot], {}) for free, v in sorted(by_free.items()) if pivot in v}
            terms = [(to_rational(format_digits(w, 5), "a weight"), names[k]) for k, w in weights.items()]
            texts.append(linear_text([(fmpq(1), names[pivot]), *terms], "·"))
        return texts

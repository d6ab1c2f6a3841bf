"""The result of the global identification analysis, with its JSON keys and its report."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from afim.algebra.scalars import format_exact, to_float, to_rational
from afim.analysis.identifiability.advice import toml_line
from afim.display import Block, Code, Heading, Table, Text
from afim.model.formatting import join_names
from afim.model.model import Model, assumptions_of, form_of

_MAX_POINTS_SHOWN = 4


class EquivalentPoint(NamedTuple):
    """A point that is observationally equivalent to the model.

    `values` are fractions for the parameters named in `exact`, and otherwise decimals whose digits are
    certain. `relation` describes the point if it is a signed permutation of the model's values. `covariance`
    is the noise variance, if that is not a parameter but differs from the model's.
    """

    values: dict[str, str]
    exact: list[str]
    relation: str | None
    covariance: str | None


class GlobalIdentification(NamedTuple):
    """Whether a model is globally identified, and its observationally equivalent points.

    It holds only JSON types, so that a worker process can send it. docs/global.md describes the fields.
    """

    verdict: Literal["unique", "finite", "infinite", "undecided"]
    reason: str = ""
    equivalents: tuple[EquivalentPoint, ...] = ()
    shared: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    engine: str | None = None
    of_study: bool = False
    """Whether equivalent points give the same distribution of a study's data, and not the same process."""

    @classmethod
    def read(cls, plain: list[Any]) -> GlobalIdentification:
        """Rebuild the result from its JSON form, in which tuples are lists."""
        parts: list[Any] = [tuple(part) if isinstance(part, list) else part for part in plain]
        result = cls(*parts)
        return result._replace(equivalents=tuple(EquivalentPoint(*point) for point in result.equivalents))

    def keys(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "equivalents": [
                {name: _to_float(text) for name, text in p.values.items()} for p in self.equivalents
            ],
            "details": [point._asdict() for point in self.equivalents],
            "shared": list(self.shared),
            "assume": list(self.assume),
            "reason": self.reason or None,
            "notes": list(self.notes),
            "engine": self.engine,
        }

    def blocks(self, model: Model, full: bool) -> list[Block]:
        count = len(self.equivalents)
        others = f"{count} other admissible points give" if count > 1 else "one other admissible point gives"
        headline = {
            "unique": "Unique: no other admissible point gives the same process.",
            "finite": f"Not unique: {others} the same process.",
            "infinite": "Not unique: infinitely many admissible points give the same process.",
            "undecided": "Undecided:",
        }[self.verdict].replace("process", "distribution of the data" if self.of_study else "process")
        tone: Any = {"unique": "good", "undecided": "plain"}.get(self.verdict, "bad")
        blocks: list[Block] = [
            Heading("Global identification"),
            Text(f"{headline} {self.reason}".strip(), tone),
        ]
        blocks += self._equivalents_blocks(model, full) if count else []
        if self.verdict == "finite" and self.shared:
            blocks.append(Text(f"The same at all of them: {', '.join(self.shared)}."))
        if self.assume:
            lines = [*(assumption.text for assumption in assumptions_of(model)), *self.assume]
            blocks += [
                Text("This restriction excludes all the other points (verified):"),
                Code(toml_line("assume", lines)),
            ]
        notes = " ".join(self.notes)
        if notes and self.engine and self.verdict != "undecided":
            notes += f" The equations were solved by {self.engine}."
        return [*blocks, Text(notes, "note")] if notes else blocks

    def _equivalents_blocks(self, model: Model, full: bool) -> list[Block]:
        def cell_text(text: str, exact: bool) -> str:
            value = to_rational(text, "")
            if exact and (full or len(format_exact(value)) <= 12):
                return format_exact(value)
            return "≈" + (text if full else f"{_to_float(text):.7g}")

        points, form = self.equivalents if full else self.equivalents[:_MAX_POINTS_SHOWN], form_of(model)
        rows = [
            [name, cell_text(str(value), True), *(cell_text(p.values[name], name in p.exact) for p in points)]
            for name, value in zip(form.parameters, form.values, strict=True)
            if any(p.values[name] != str(value) for p in points)
        ]
        if any(point.covariance for point in points):
            variance = str(form.covariance[0][0])
            texts = [variance, *(p.covariance or variance for p in points)]
            rows.append(["covariance", *(cell_text(text, not set(text) & set(".e")) for text in texts)])
        header = ["parameter", "model", *(f"point {k}" for k in range(1, len(points) + 1))]
        blocks = Table(header, rows).shortened(full)
        if len(points) < len(self.equivalents):
            shown = f"{len(points)} of {len(self.equivalents):,} points are shown"
            blocks.append(Text(f"{shown}; --full prints them all.", "note"))
        sentences = [f"Point {k} only {p.relation}." for k, p in enumerate(points, 1) if p.relation]
        unrelated = [str(k) for k, point in enumerate(points, 1) if not point.relation]
        if unrelated and self.verdict == "finite":
            which = (
                f"Points {join_names(unrelated)} are" if len(unrelated) > 1 else f"Point {unrelated[0]} is"
            )
            sentences.append(f"{which} not just a change of signs or labels.")
        moments = "mean and covariance of the data" if self.of_study else "spectral density"
        sentences.append(f"Each point is verified to give the same {moments}.")
        return [*blocks, Text(" ".join(sentences))]


def _to_float(text: str) -> float:
    return to_float(to_rational(text, "an equivalent point"))

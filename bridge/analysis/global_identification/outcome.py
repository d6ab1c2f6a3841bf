"""The global verdict, and its report."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from afim.algebra.scalars import readable, to_float, to_rational
from afim.analysis.identifiability.advice import key_line
from afim.display import Block, Code, Heading, Table, Text
from afim.model.model import Model, assumptions_of, form_of
from afim.model.wording import listed

_MOST_SHOWN = 4


class Twin(NamedTuple):
    """`values` are fractions where `exact` names them, and otherwise decimals whose digits are certain.

    `covariance` is given where it is no parameter, and yet differs from the model's.
    """

    values: dict[str, str]
    exact: list[str]
    relation: str | None
    covariance: str | None


class Outcome(NamedTuple):
    """It holds plain values only, so that it can come from another process."""

    verdict: Literal["unique", "finite", "infinite", "undecided"]
    reason: str = ""
    twins: tuple[Twin, ...] = ()
    shared: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    engine: str | None = None

    @classmethod
    def read(cls, plain: list[Any]) -> Outcome:
        parts: list[Any] = [tuple(part) if isinstance(part, list) else part for part in plain]
        found = cls(*parts)
        return found._replace(twins=tuple(Twin(*twin) for twin in found.twins))

    def keys(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "equivalents": [{name: _number(text) for name, text in t.values.items()} for t in self.twins],
            "details": [twin._asdict() for twin in self.twins],
            "shared": list(self.shared),
            "assume": list(self.assume),
            "reason": self.reason or None,
            "notes": list(self.notes),
            "engine": self.engine,
        }

    def blocks(self, model: Model, full: bool) -> list[Block]:
        count = len(self.twins)
        others = f"{count} other admissible points give" if count > 1 else "one other admissible point gives"
        headline = {
            "unique": "Unique: no other admissible point gives the same process.",
            "finite": f"Not unique: {others} the same process.",
            "infinite": "Not unique: infinitely many admissible points give the same process.",
            "undecided": "Undecided:",
        }[self.verdict]
        tone: Any = {"unique": "good", "undecided": "plain"}.get(self.verdict, "bad")
        blocks: list[Block] = [
            Heading("Global identification"),
            Text(f"{headline} {self.reason}".strip(), tone),
        ]
        blocks += self._twins(model, full) if count else []
        if self.verdict == "finite" and self.shared:
            blocks.append(Text(f"The same at all of them: {', '.join(self.shared)}."))
        if self.assume:
            lines = [*(own.text for own in assumptions_of(model)), *self.assume]
            blocks += [
                Text("This line leaves only the model's own values (verified):"),
                Code(key_line("assume", lines)),
            ]
        solved = (
            [f"The equations were solved by {self.engine}."]
            if self.engine and self.verdict != "undecided"
            else []
        )
        return [*blocks, Text(" ".join([*self.notes, *solved]), "note")] if self.notes else blocks

    def _twins(self, model: Model, full: bool) -> list[Block]:
        def shown(text: str, exact: bool) -> str:
            value = to_rational(text, "")
            if exact and (full or len(readable(value)) <= 12):
                return readable(value)
            return "≈" + (text if full else f"{_number(text):.7g}")

        twins, form = self.twins if full else self.twins[:_MOST_SHOWN], form_of(model)
        rows = [
            [name, shown(str(value), True), *(shown(t.values[name], name in t.exact) for t in twins)]
            for name, value in zip(form.parameters, form.values, strict=True)
            if any(t.values[name] != str(value) for t in twins)
        ]
        if any(twin.covariance for twin in twins):
            texts = [str(form.covariance[0][0]), *(t.covariance or str(form.covariance[0][0]) for t in twins)]
            rows.append(["covariance", *(shown(text, not set(text) & set(".e")) for text in texts)])
        header = ["parameter", "model", *(f"twin {k}" for k in range(1, len(twins) + 1))]
        blocks = Table(header, rows).shortened(full)
        if len(twins) < len(self.twins):
            blocks.append(
                Text(f"{len(twins)} of {len(self.twins):,} twins are shown; --full prints them all.", "note")
            )
        sentences = [f"Twin {k} only {t.relation}." for k, t in enumerate(twins, 1) if t.relation]
        if distant := [
            str(k) for k, twin in enumerate(twins, 1) if not twin.relation and self.verdict == "finite"
        ]:
            which = f"Twins {listed(distant)} are" if len(distant) > 1 else f"Twin {distant[0]} is"
            sentences.append(f"{which} no mere change of signs or labels.")
        return [*blocks, Text(" ".join([*sentences, "Each twin is verified against the spectral density."]))]


def _number(text: str) -> float:
    return to_float(to_rational(text, "a twin"))

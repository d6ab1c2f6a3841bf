"""Linear models written as difference equations in named variables and white noises."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra import formulas, linear_equations
from afim.algebra.formulas import Formula, Operation
from afim.algebra.lag_operator import infer_lag_operator
from afim.algebra.linear_equations import LaggedTerm, negated
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import Draft, FormulaMatrix
from afim.model.forcing import Forcing, ForcingTerm
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.kinds.random_terms import RandomTerms
from afim.model.kinds.simultaneous import SimultaneousKind, read_name, read_names
from afim.model.readers import as_list
from afim.model.roots import maximum_matching
from afim.model.sample_tables import declared_inputs

_EXAMPLES = {
    "equations": 'equations = ["y[t] = phi*y[t-1] + e[t]"]',
    "observed": 'observed = ["y"]',
    "noise": 'a table [noise] with each variance, as in e = "var_e"',
}
_NO_TIME = "a coefficient cannot depend on the time t; for a trend, put time = { trend = 1 } in [inputs]"


class EquationsKind(SimultaneousKind):
    name = dynamics_key = "equations"
    keys = ("observed", "equations", "noise", "inputs", "unit_effects", "lag_operator")

    def __init__(self, table: Mapping[str, Any]) -> None:
        for key, example in _EXAMPLES.items():
            if key not in table:
                raise ModelError(f"the key `{key}` is missing; give {example}")
        super().__init__(table)
        self.observed = read_names(table["observed"], "observed")
        if not table["noise"]:
            raise ModelError(f"noise: expected {_EXAMPLES['noise']}", "noise")
        self.noise = RandomTerms(table["noise"], "noise", "noise")
        self.effects = RandomTerms(table.get("unit_effects", {}), "unit_effects", "unit effect")
        self.noises, self.inputs = self.noise.names, declared_inputs(table)
        self.texts = _read_equations(table["equations"])
        self.operator = self._lag_operator(table)
        self.sides = [self._parse(row) for row in range(len(self.texts))]
        if self.operator:
            self._add_times(table["parameters"])
        rows = [self._terms(row) for row in range(len(self.texts))]
        used = list(dict.fromkeys(term.series for terms in rows for term in terms if term.series))
        self._check_names(used, table["parameters"])
        variables = self._variables(rows, used)
        longest = max(
            term.lag for terms in rows for term in terms if term.series in (*variables, *self.noises)
        )
        if longest * max(len(variables), len(self.noises)) > limits.STATES:
            raise ModelError(
                f"equations: their number × the longest lag is beyond the limit of {limits.STATES:,}",
                "equations",
            )
        ar, ma = _lag_matrices(rows, variables, 1), _lag_matrices(rows, self.noises, -1)
        self.assemble(ar, ma, self.noise.matrix(), variables, self._forcing(rows))

    def _lag_operator(self, table: Mapping[str, Any]) -> str | None:
        named = table["parameters"] if isinstance(table["parameters"], Mapping) else {}
        covariances = (*self.noise.covariances.values(), *self.effects.covariances.values())
        taken = {*named, *self.observed, *self.noises, *self.inputs, *self.effects.names}
        taken.update(name for formula in covariances for name in formulas.names(formula))
        if "lag_operator" not in table:
            operator = infer_lag_operator(self.texts, taken)
            self.inferred_names = (operator,) if operator else ()
            return operator
        if (operator := read_name(table["lag_operator"], "lag_operator")) in {*taken, "t"}:
            raise ModelError(f"lag_operator: {operator} already has another meaning", "lag_operator")
        return operator

    @contextmanager
    def _in_equation(self, row: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise ModelError(f"{self.describe_equations([row])}: {error}", "equations") from error

    def _parse(self, row: int) -> tuple[Formula, Formula]:
        with self._in_equation(row):
            return linear_equations.parse(self.texts[row], implicit_products=bool(self.operator))

    def _add_times(self, named: Any) -> None:
        """With a lag operator, a series may be written without its time. One ends each left side."""
        names = [name for sides in self.sides for side in sides for name in formulas.names(side)]
        series = {
            *self.observed,
            *self.noises,
            *self.inputs,
            *(n.partition("[t")[0] for n in names if "[t" in n),
        }
        if self.operator in series:
            raise ModelError(f"lag_operator: {self.operator} is also the name of a series", "lag_operator")
        others = {self.operator, *self.effects.names, *(named if isinstance(named, Mapping) else ())}
        for left, _ in self.sides:
            on_left = list(formulas.names(left))
            if on_left and series.isdisjoint(name.partition("[t")[0] for name in on_left):
                series |= {on_left[-1]} - others
        times = {name: f"{name}[t]" for name in series}
        self.sides = [
            (formulas.substitute_names(left, times), formulas.substitute_names(right, times))
            for left, right in self.sides
        ]

    def _terms(self, row: int) -> list[LaggedTerm]:
        """The terms of left − right."""
        with self._in_equation(row):
            left, right = (
                linear_equations.terms(s, self.effects.names, self.operator) for s in self.sides[row]
            )
        return [*left, *map(negated, right)]

    def _forcing(self, rows: Sequence[Sequence[LaggedTerm]]) -> Forcing:
        """The constants, inputs and unit effects, moved to the right of their equations."""
        terms, effects = [], self.effects.names
        for row, (coefficient, series, lag, effect) in ((r, t) for r, ts in enumerate(rows) for t in ts):
            if not series or series in self.inputs:
                index = effects.index(effect) if effect else None
                terms.append(ForcingTerm(row, _opposite(coefficient), series, lag if series else 0, index))
            elif effect:
                raise ModelError(
                    f"{self.describe_equations([row])}: the unit effect {effect} multiplies {series}, which "
                    "is random too; a unit effect may multiply only an input",
                    "equations",
                )
        for index, name in enumerate(effects):
            if all(term.effect != index for term in terms):
                raise ModelError(f"unit_effects: no equation contains {name}", f"unit_effects.{name}")
        for name, key in self.inputs.items():
            if all(term.input != name for term in terms):
                raise ModelError(f"{key}: no equation contains {name}[t]", f"{key}.{name}")
        return Forcing(tuple(terms), tuple(effects), self.effects.matrix())

    def _variables(self, rows: Sequence[Sequence[LaggedTerm]], used: Sequence[str]) -> list[str]:
        """The variables, observed ones first. There must be exactly one equation for each."""
        for name in self.observed:
            if name in self.noises or name in self.inputs:
                role = "a noise" if name in self.noises else "an input"
                raise ModelError(f"observed: {name} is {role}; observe a variable that equals it", "observed")
            if name not in used:
                raise ModelError(f"observed: no equation contains {name}", "observed")
        given = {*self.noises, *self.inputs}
        variables = [name for name in dict.fromkeys([*self.observed, *used]) if name not in given]
        if len(variables) > len(rows):
            # To name the variable without an equation, match each equation to its first variable if possible.
            supports = [[variables.index(t.series) for t in terms if t.series in variables] for terms in rows]
            matched = maximum_matching(supports)
            name = next(name for index, name in enumerate(variables) if index not in matched)
            row = next(r for r, terms in enumerate(rows) if any(term.series == name for term in terms))
            raise ModelError(
                f"{self.describe_equations([row])}: the variable {name} has no equation; give it one, "
                "or if it is a white noise, list it in [noise], and if it is given, in [inputs]",
                "equations",
            )
        if len(variables) < len(rows):
            raise ModelError(
                f"equations: there are {len(rows)} for {join_names(variables)}; each variable needs exactly "
                "one",
                "equations",
            )
        for name in self.noises:
            if name not in used:
                raise ModelError(f"noise: no equation contains {name}", f"noise.{name}")
        return variables

    def _check_names(self, used: Sequence[str], named: object) -> None:
        series = {*used, *self.observed, *self.noises, *self.inputs}
        if twice := set(self.noises).intersection(self.inputs):
            raise ModelError(f"noise: {min(twice)} is also the name of an input", "noise")
        if twice := series.intersection(self.effects.names):
            raise ModelError(
                f"unit_effects: {min(twice)} is also the name of a series; a unit effect is drawn once for "
                "each unit, and is written with no time",
                "unit_effects",
            )
        for name in sorted({*series, *self.effects.names}):
            if isinstance(named, Mapping) and name in named:
                role = "a series" if name in series else "a unit effect"
                raise ModelError(f"parameters: {name} is also the name of {role}", f"parameters.{name}")
        for row, sides in enumerate(self.sides):
            for name in (name for side in sides for name in formulas.names(side)):
                if name in series or name == "t":
                    cause = f"{name} is a series, and needs its time, as in {name}[t]"
                    if name not in series:
                        cause = _NO_TIME
                    raise ModelError(f"{self.describe_equations([row])}: {cause}", "equations")
        for table in (self.noise, self.effects):
            for name in (name for formula in table.covariances.values() for name in formulas.names(formula)):
                if name in series or name in self.effects.names or name == "t":
                    role = "series" if name in series else "time" if name == "t" else "unit effect"
                    raise ModelError(f"{table.key}: a variance cannot depend on the {role} {name}", table.key)

    def describe_equations(self, rows: Sequence[int]) -> str:
        numbered = [f"{row + 1} ({quoted(self.texts[row], 70)})" for row in rows]
        return f"equation{'s' if len(rows) > 1 else ''} {join_names(numbered)}"

    def locate(self, key: str, row: int, column: int) -> tuple[str, str]:
        if table := {"covariance": self.noise, "unit_effects": self.effects}.get(key):
            return table.key, table.describe(row, column)
        return "equations", self.describe_equations([row])

    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        self.noise.validate(form.covariance)
        self.effects.validate([[entry.value for entry in row] for row in form.forcing.covariance])
        super().validate(form, lower)

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        def write_side(side: Formula) -> str:
            return linear_equations.write(linear_equations.parse_side(str(plain(side))))

        operator = {"lag_operator": self.operator} if self.operator and not self.inferred_names else {}
        return (
            operator
            | {
                "observed": list(self.observed),
                "equations": [" = ".join(map(write_side, sides)) for sides in self.sides],
                "noise": self.noise.write(plain),
            }
            | ({"unit_effects": self.effects.write(plain)} if self.effects.names else {})
        )

    def family(self) -> str:
        count = len(self.sides)
        return f"linear model of {join_names(self.observed)}, in {count} equation{'s' if count > 1 else ''}"

    def equation(self, form: Form) -> str:
        lines = [*(" = ".join(map(linear_equations.write, sides)) for sides in self.sides), self.noise.text()]
        if self.effects.names:
            lines.append(f"{self.effects.text()}, drawn once for each unit")
        if self.operator:
            lines.append(f"{self.operator} is {'taken as ' * bool(self.inferred_names)}the lag operator")
        return "\n".join(lines)


def _opposite(formula: Formula) -> Formula:
    """Minus the formula, without a double negation."""
    if isinstance(formula, Operation) and formula.operator == "-":
        return formula.operands[0]
    return formulas.negative(formula)


def _read_equations(value: object) -> list[str]:
    """The equations' texts, from a list or from one string with an equation on each line."""
    items = as_list(value)
    are_texts = all(isinstance(text, str) for text in items)
    texts = [equation for text in items for equation in linear_equations.split(text)] if are_texts else []
    if not texts:
        raise ModelError(f"equations: expected a list of texts, as in {_EXAMPLES['equations']}", "equations")
    if len(texts) > limits.DIMENSION:
        raise ModelError(f"equations: {len(texts):,} are beyond the limit of {limits.DIMENSION}", "equations")
    return texts


def _lag_matrices(
    rows: Sequence[Sequence[LaggedTerm]], series: Sequence[str], sign: int
) -> list[FormulaMatrix]:
    """The coefficients of these series, as a matrix for each lag from 0."""
    columns = {name: index for index, name in enumerate(series)}
    cells: dict[tuple[int, int, int], list[Formula]] = {}
    for row, terms in enumerate(rows):
        for term in terms:
            if term.series in columns:
                signed = term if sign > 0 else negated(term)
                cells.setdefault((term.lag, row, columns[term.series]), []).append(signed.coefficient)
    zero = fmpq()
    sums = {
        position: parts[0] if len(parts) == 1 else Operation("+", tuple(parts))
        for position, parts in cells.items()
    }
    return [
        tuple(tuple(sums.get((lag, r, c), zero) for c in range(len(series))) for r in range(len(rows)))
        for lag in range(max(cells)[0] + 1)
    ]

"""Linear models written as difference equations in named variables and white noises."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra import formulas, linear_equations
from afim.algebra.formulas import Formula, Operation
from afim.algebra.linear_equations import LaggedTerm
from afim.algebra.scalars import format_exact, to_formula
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import Draft, FormulaMatrix
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.kinds.simultaneous import SimultaneousKind, read_name, read_names
from afim.model.readers import as_list
from afim.model.roots import maximum_matching
from afim.model.validity import numeric_indices, submatrix_eigenvalue_sign

_EXAMPLES = {
    "equations": 'equations = ["y[t] = phi*y[t-1] + e[t]"]',
    "observed": 'observed = ["y"]',
    "noise": 'a table [noise] with each variance, as in e = "var_e"',
}


class EquationsKind(SimultaneousKind):
    name = dynamics_key = "equations"
    keys = ("observed", "equations", "noise")

    def __init__(self, table: Mapping[str, Any]) -> None:
        for key, example in _EXAMPLES.items():
            if key not in table:
                raise ModelError(f"the key `{key}` is missing; give {example}")
        super().__init__(table)
        self.observed = read_names(table["observed"], "observed")
        self.covariances = _read_noise(table["noise"])
        self.noises = [first for first, second in self.covariances if first == second]
        self.texts = _read_equations(table["equations"])
        self.sides: list[tuple[Formula, Formula]] = []
        rows = [self._parse_equation(row) for row in range(len(self.texts))]
        variables = self._variables(rows)
        self._check_names(variables, table["parameters"])
        longest = max(term.lag for terms in rows for term in terms)
        if longest * max(len(variables), len(self.noises)) > limits.STATES:
            raise ModelError(
                f"equations: their number × the longest lag is beyond the limit of {limits.STATES:,}",
                "equations",
            )
        covariance = tuple(
            tuple(self.covariances.get((a, b), self.covariances.get((b, a), fmpq())) for b in self.noises)
            for a in self.noises
        )
        self.assemble(
            _lag_matrices(rows, variables, 1), _lag_matrices(rows, self.noises, -1), covariance, variables
        )

    def _parse_equation(self, row: int) -> list[LaggedTerm]:
        """Parse one equation, record its two sides, and return the terms of left − right."""
        try:
            left, right = linear_equations.parse(self.texts[row])
            self.sides.append((left, right))
            return [*linear_equations.terms(left), *map(_negated, linear_equations.terms(right))]
        except InputError as error:
            raise ModelError(f"{self.describe_equations([row])}: {error}", "equations") from error

    def _variables(self, rows: Sequence[Sequence[LaggedTerm]]) -> list[str]:
        """The variables, observed ones first. There must be exactly one equation for each."""
        used = list(dict.fromkeys(term.series for terms in rows for term in terms))
        for name in self.observed:
            if name in self.noises:
                raise ModelError(
                    f"observed: {name} is a noise; observe a variable that equals it", "observed"
                )
            if name not in used:
                raise ModelError(f"observed: no equation contains {name}", "observed")
        variables = [name for name in dict.fromkeys([*self.observed, *used]) if name not in self.noises]
        if len(variables) > len(rows):
            # To name the variable without an equation, match each equation to its first variable if possible.
            supports = [[variables.index(t.series) for t in terms if t.series in variables] for terms in rows]
            matched = maximum_matching(supports)
            name = next(name for index, name in enumerate(variables) if index not in matched)
            row = next(r for r, terms in enumerate(rows) if any(term.series == name for term in terms))
            raise ModelError(
                f"{self.describe_equations([row])}: the variable {name} has no equation; give it one, "
                "or if it is a white noise, list it in [noise]",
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

    def _check_names(self, variables: Sequence[str], named: object) -> None:
        series = {*variables, *self.noises}
        for name in sorted(series):
            if isinstance(named, Mapping) and name in named:
                raise ModelError(f"parameters: {name} is also the name of a series", f"parameters.{name}")
        for row, sides in enumerate(self.sides):
            for name in (name for side in sides for name in formulas.names(side)):
                if name in series or name == "t":
                    cause = f"{name} is a series, and needs its time, as in {name}[t]"
                    if name not in series:
                        cause = "a coefficient cannot depend on the time t"
                    raise ModelError(f"{self.describe_equations([row])}: {cause}", "equations")
        for formula in self.covariances.values():
            if used := series.intersection(formulas.names(formula)):
                raise ModelError(f"noise: a variance cannot depend on the series {min(used)}", "noise")
            if "t" in formulas.names(formula):
                raise ModelError("noise: a variance cannot depend on the time t", "noise")

    def describe_equations(self, rows: Sequence[int]) -> str:
        numbered = [f"{row + 1} ({quoted(self.texts[row], 70)})" for row in rows]
        return f"equation{'s' if len(rows) > 1 else ''} {join_names(numbered)}"

    def locate(self, key: str, row: int, column: int) -> tuple[str, str]:
        if key != "covariance":
            return "equations", self.describe_equations([row])
        return "noise", f"noise, {_noise_key((self.noises[row], self.noises[column]))}"

    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        for r, row in enumerate(form.covariance):
            if isinstance(variance := row[r], fmpq) and variance < 0:
                name = self.noises[r]
                raise ModelError(
                    f"noise: the variance of {name} cannot be negative, and is {format_exact(variance)}",
                    f"noise.{name}",
                )
        block = numeric_indices(form.covariance)
        if submatrix_eigenvalue_sign(form.covariance, block) < 0:
            for r in list(block):  # name only a minimal set of noises
                fewer = [c for c in block if c != r]
                if submatrix_eigenvalue_sign(form.covariance, fewer) < 0:
                    block = fewer
            raise ModelError(
                f"noise: the covariance matrix of {join_names([self.noises[r] for r in block])} is "
                "indefinite: their covariances are too large for their variances",
                "noise",
            )
        super().validate(form, lower)

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        def write_side(side: Formula) -> str:
            return linear_equations.write(linear_equations.parse_side(str(plain(side))))

        return {
            "observed": list(self.observed),
            "equations": [" = ".join(map(write_side, sides)) for sides in self.sides],
            "noise": {_noise_key(pair): plain(formula) for pair, formula in self.covariances.items()},
        }

    def family(self) -> str:
        count = len(self.sides)
        return f"linear model of {join_names(self.observed)}, in {count} equation{'s' if count > 1 else ''}"

    def equation(self, form: Form) -> str:
        covariances = [
            f"{f'Var({a})' if a == b else f'Cov({a}, {b})'} = {linear_equations.write(formula)}"
            for (a, b), formula in self.covariances.items()
        ]
        equations = [" = ".join(map(linear_equations.write, sides)) for sides in self.sides]
        return "\n".join([*equations, ", ".join(covariances)])


def _noise_key(pair: tuple[str, str]) -> str:
    return ",".join(dict.fromkeys(pair))


def _negated(term: LaggedTerm) -> LaggedTerm:
    return term._replace(coefficient=formulas.negative(term.coefficient))


def _read_equations(value: object) -> list[str]:
    """The equations' texts, from a list or from one string with an equation on each line."""
    texts = list(filter(str.strip, value.splitlines())) if isinstance(value, str) else list(as_list(value))
    if not texts or not all(isinstance(text, str) for text in texts):
        raise ModelError(f"equations: expected a list of texts, as in {_EXAMPLES['equations']}", "equations")
    if len(texts) > limits.DIMENSION:
        raise ModelError(f"equations: {len(texts):,} are beyond the limit of {limits.DIMENSION}", "equations")
    return [text.strip() for text in texts]


def _read_noise(value: object) -> dict[tuple[str, str], Formula]:
    """Variances and covariances, by the pair of noises."""
    if not isinstance(value, Mapping) or not value:
        raise ModelError(f"noise: expected {_EXAMPLES['noise']}", "noise")
    covariances: dict[tuple[str, str], Formula] = {}
    for key, entry in value.items():
        parts = key if isinstance(key, tuple) else str(key).split(",")
        if len(parts) not in (1, 2):
            raise ModelError(f'noise: {quoted(key)} must name one noise, or two as in "e,u"', "noise")
        pair = read_name(parts[0], "noise"), read_name(parts[-1], "noise")
        if pair in covariances or pair[::-1] in covariances:
            raise ModelError(f"noise: {_noise_key(pair)} is given twice", "noise")
        try:
            covariances[pair] = to_formula(entry, functions=True)
        except InputError as error:
            raise ModelError(f"noise, {_noise_key(pair)}: {error}", "noise") from error
    if incomplete := [name for pair in covariances for name in pair if (name, name) not in covariances]:
        raise ModelError(f"noise: {incomplete[0]} has a covariance and no variance", "noise")
    if (count := sum(a == b for a, b in covariances)) > limits.DIMENSION:
        raise ModelError(f"noise: {count:,} noises are beyond the limit of {limits.DIMENSION}", "noise")
    return covariances


def _lag_matrices(
    rows: Sequence[Sequence[LaggedTerm]], series: Sequence[str], sign: int
) -> list[FormulaMatrix]:
    """The coefficients of these series, as a matrix for each lag from 0."""
    columns = {name: index for index, name in enumerate(series)}
    cells: dict[tuple[int, int, int], list[Formula]] = {}
    for row, terms in enumerate(rows):
        for term in terms:
            if term.series in columns:
                signed = term if sign > 0 else _negated(term)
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

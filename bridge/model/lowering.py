"""Convert a `Draft` to the canonical `Form`: evaluate each coefficient and its parameter derivatives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

from flint import fmpq

from afim import limits
from afim.algebra import formulas
from afim.algebra.angles import PI_CONSTANT, Angle, basic_angles, read_angle
from afim.algebra.evaluation import differentiate, evaluate, holds_pi
from afim.algebra.formulas import Formula, Operation
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar, field
from afim.errors import InputError, ModelError
from afim.model.draft import CoefficientGroup, Draft, FormulaMatrix, NamedParameters
from afim.model.forcing import Evaluated
from afim.model.form import CoefficientIndex, Factor, Form
from afim.model.readers import at_key


def lower(draft: Draft, named: NamedParameters, fixed: tuple[str, ...]) -> Form:
    """Evaluate a draft at its parameters' values. The parameters in `fixed` become constants.

    If it uses cos or sin, the angles' irrational tangents become extra symbols. A model with no other symbols
    is evaluated again with rational approximations of them, so that its coefficients remain numbers.
    """
    draft = _with_pi(draft, named)
    lowering = _Lowering(draft, named, set(fixed))
    angles = lowering.basic_angles()
    if not angles:
        return lowering.form()
    exact = _Lowering(draft, named, set(fixed), angles).form()
    if lowering.field:
        return exact
    lowering.tangents = {angle: angle.rational_tangent() for angle in angles}
    return lowering.form()._replace(with_tangents=exact)


def _with_pi(draft: Draft, named: NamedParameters) -> Draft:
    """Inside cos and sin, `pi` is the number unless [parameters] names it."""
    if not any(True for _, formula in _formula_entries(draft) for _ in formulas.angles(formula)):
        return draft
    spellings = {"pi", "π"} - {name for name, _ in named or ()}

    def grid(rows: FormulaMatrix) -> FormulaMatrix:
        return tuple(tuple(formulas.with_pi(entry, spellings) for entry in row) for row in rows)

    def group(original: CoefficientGroup) -> CoefficientGroup:
        return original._replace(terms=tuple(tuple(map(grid, term)) for term in original.terms))

    return draft._replace(
        ar=tuple(map(group, draft.ar)),
        ma=tuple(map(group, draft.ma)),
        exog=draft.exog and group(draft.exog),
        input_ar=tuple(map(group, draft.input_ar)),
        input_ma=tuple(map(group, draft.input_ma)),
        covariance=grid(draft.covariance),
        input_covariance=grid(draft.input_covariance),
        forcing=draft.forcing.rewritten(lambda formula: formulas.with_pi(formula, spellings)),
    )


class _Lowering:
    """One evaluation of a draft, which builds the Jacobian as it goes."""

    def __init__(
        self, draft: Draft, named: NamedParameters, fixed: set[str], angles: tuple[Angle, ...] = ()
    ) -> None:
        """The tangents of `angles` are treated as extra symbols."""
        self.draft, self.named = draft, named
        self.free = {name: formula for name, formula in draft.all_parameters(named) if name not in fixed}
        for cell, formula in _formula_entries(draft):
            if named is None and list(formulas.angles(formula)):
                raise self.error_at(
                    cell, InputError("cos and sin need [parameters], to say what is estimated")
                )
        if not self.free:
            if named == ():
                cause = "[parameters] is empty"
            elif fixed:
                cause = "every coefficient is fixed"
            else:
                cause = (
                    "give `ar`, `ma` or [exog]; "
                    'for white noise, write covariance = "v", and v = 1 in [parameters]'
                )
            raise ModelError(f"the model has no parameters: {cause}", "fixed" if fixed else None)
        if len(self.free) > limits.PARAMETERS:
            raise ModelError(f"{len(self.free):,} parameters are beyond the limit of {limits.PARAMETERS:,}")
        self.fixed_values = {name: formula for name, formula in named or () if name in fixed}
        self.indices = {name: index for index, name in enumerate(self.free)}
        self.jacobian: tuple[dict[CoefficientIndex, Scalar], ...] = tuple({} for _ in self.free)

        symbols = (*_symbols(draft, named), *(angle.name for angle in angles))
        self.field = field(symbols) if symbols else None
        self.values: dict[str, Scalar] = {name: field(symbols).symbol(name) for name in symbols}
        self.tangents = {angle: self.values[angle.name] for angle in angles}
        keys = {}
        if symbols and named is None:
            keys = {name: group.key for group in draft.groups() for name, _ in group.coefficients()}
        self.values |= {
            name: self.evaluate(formula, keys.get(name, "parameters"), name)
            for name, formula in self.free.items()
        }

    def basic_angles(self) -> tuple[Angle, ...]:
        values, needs_pi = [], False
        for cell, formula in _formula_entries(self.draft):
            for angle in formulas.angles(formula):
                try:
                    value = evaluate(formulas.substitute_names(angle, self.fixed_values), self.values)
                    values.append(read_angle(value, holds_pi(angle)))
                    needs_pi |= values[-1].of_pi and not self.free.keys().isdisjoint(formulas.names(angle))
                except InputError as error:
                    raise self.error_at(cell, error) from error
        with at_key("parameters"):
            return basic_angles(values) + (PI_CONSTANT,) * needs_pi

    def error_at(self, cell: CoefficientIndex, error: InputError) -> ModelError:
        if self.draft.locate:
            key, where = self.draft.locate(cell.key, cell.row, cell.column)
            return ModelError(f"{where}: {error}", key)
        entry = f", row {cell.row + 1}, column {cell.column + 1}" if len(self.draft.covariance) > 1 else ""
        lag = "" if cell.key.endswith("covariance") else f", lag {cell.lag}"
        return ModelError(f"{cell.key}{lag}{entry}: {error}", cell.key)

    def form(self) -> Form:
        draft = self.draft
        factors = {group.key: self.factor(group, estimated=True) for group in draft.groups()}
        covariance = self.substitute_fixed(draft.covariance)
        input_covariance = self.known_matrix(draft.input_covariance, "exog.covariance")
        if self.named is not None:
            for r, row in enumerate(covariance):
                for c, formula in enumerate(row):
                    if not isinstance(formula, fmpq):
                        self.evaluate_cell(formula, CoefficientIndex("covariance", 0, r, c), 1)
        forcing = draft.forcing.rewritten(lambda entry: formulas.substitute_names(entry, self.fixed_values))
        return Form(
            draft.time,
            draft.observed,
            draft.shape,
            tuple(name for name, _ in self.named or ()),
            tuple(self.free),
            tuple(self.free.values()),
            tuple(self.values[name] for name in self.free),
            self.field,
            tuple(factors[group.key] for group in draft.ar),
            tuple(factors[group.key] for group in draft.ma),
            draft.exog and factors[draft.exog.key],
            tuple(self.factor(group, estimated=False) for group in draft.input_ar),
            tuple(self.factor(group, estimated=False) for group in draft.input_ma),
            self.matrix(covariance, "covariance"),
            covariance,
            self.matrix(input_covariance, "exog.covariance"),
            input_covariance,
            self.jacobian,
            draft.variables,
            tuple(self.tangents),
            forcing=forcing.evaluated(self.evaluate_forcing),
        )

    def evaluate_forcing(self, formula: Formula, key: str, row: int, column: int) -> Evaluated:
        try:
            return Evaluated(*differentiate(formula, self.values, self.indices, tangents=self.tangents))
        except InputError as error:
            raise self.error_at(CoefficientIndex(key, 0, row, column), error) from error

    def substitute_fixed(self, grid: FormulaMatrix) -> FormulaMatrix:
        """The matrix with each fixed named parameter replaced by its value."""
        if not self.fixed_values:
            return grid
        return tuple(tuple(formulas.substitute_names(v, self.fixed_values) for v in row) for row in grid)

    def evaluate(self, formula: Formula, key: str, location: str) -> Scalar:
        if isinstance(formula, fmpq):
            return formula
        try:
            return differentiate(formula, self.values, {}, tangents=self.tangents)[0]
        except InputError as error:
            raise ModelError(f"{key}, {location}: {error}", key) from error

    def known_matrix(self, grid: FormulaMatrix, key: str) -> FormulaMatrix:
        """As `substitute_fixed`, for a matrix that is taken as known and so may contain no free parameter."""
        for name in (name for row in grid for formula in row for name in formulas.names(formula)):
            if self.named is not None and name in self.free:
                raise ModelError(
                    f"{key}: cannot depend on the parameter {name}, since it is taken as known; "
                    "give a number, or a symbol of another name",
                    key,
                )
        return self.substitute_fixed(grid)

    def matrix(self, grid: FormulaMatrix, key: str) -> Matrix:
        return tuple(
            tuple(self.evaluate(entry, key, f"row {r}, column {c}") for c, entry in enumerate(row, 1))
            for r, row in enumerate(grid, 1)
        )

    def parameterised_matrix(self, group: CoefficientGroup, index: int, side: int) -> FormulaMatrix:
        """One coefficient matrix of a group, as formulas in the free parameters."""
        grid = group.terms[index][side]
        if self.named is not None:
            return self.substitute_fixed(grid)
        return tuple(
            tuple(
                name if (name := group.name(index, side, r, c)) in self.free else v for c, v in enumerate(row)
            )
            for r, row in enumerate(grid)
        )

    def factor(self, group: CoefficientGroup, *, estimated: bool) -> Factor:
        grids, values = [], []
        for index, term in enumerate(group.terms):
            if estimated:
                sides = [self.parameterised_matrix(group, index, side) for side in range(len(term))]
                grid = reduce(_kronecker, sides)
            else:
                grid = self.known_matrix(term[0], group.key)
            lag = (index + group.first_lag) * group.period
            grids.append(grid)
            values.append(
                tuple(
                    tuple(
                        (formula if group.sign > 0 else -formula)
                        if isinstance(formula, fmpq)
                        else self.evaluate_cell(formula, CoefficientIndex(group.key, lag, r, c), group.sign)
                        for c, formula in enumerate(row)
                    )
                    for r, row in enumerate(grid)
                )
            )
        return Factor(group.key, group.first_lag, group.period, group.sign, tuple(grids), tuple(values))

    def evaluate_cell(self, formula: Formula, cell: CoefficientIndex, sign: int) -> Scalar:
        """Evaluate one entry, times `sign`, and record its unsigned derivatives in the Jacobian."""
        try:
            value, gradient = differentiate(formula, self.values, self.indices, tangents=self.tangents)
        except InputError as error:
            raise self.error_at(cell, error) from error
        for index, derivative in gradient.items():
            if derivative != 0:
                self.jacobian[index][cell] = derivative
        return value if sign > 0 else -value


def _kronecker(left: FormulaMatrix, right: FormulaMatrix) -> FormulaMatrix:
    """rightᵀ ⊗ left, which acts on vec Y as Y ↦ left · Y · right does."""
    columns = range(len(right))
    return tuple(
        tuple(Operation("*", (entry, right[k][j])) for k in columns for entry in row)
        for j in columns
        for row in left
    )


def _formula_entries(draft: Draft) -> Iterator[tuple[CoefficientIndex, Formula]]:
    """Every entry of the draft that is not a plain number, with its position."""
    grids = [
        (group.key, (index + group.first_lag) * group.period, grid)
        for group in (*draft.groups(), *draft.input_ar, *draft.input_ma)
        for index, term in enumerate(group.terms)
        for grid in term
    ]
    grids += [("covariance", 0, draft.covariance), ("exog.covariance", 0, draft.input_covariance)]
    for key, lag, grid in grids:
        for r, row in enumerate(grid):
            yield from (
                (CoefficientIndex(key, lag, r, c), v) for c, v in enumerate(row) if not isinstance(v, fmpq)
            )
    for key, r, c, formula in draft.forcing.formulas():
        yield CoefficientIndex(key, 0, r, c), formula


def _symbols(draft: Draft, named_parameters: NamedParameters) -> tuple[str, ...]:
    """The names that have no numerical value, in alphabetical order."""
    named = dict(named_parameters or ())
    symbols = {name for _, formula in _formula_entries(draft) for name in formulas.names(formula)}
    symbols -= named.keys()
    symbols.update(name for formula in named.values() for name in formulas.names(formula))
    if len(symbols) > limits.SYMBOLS:
        raise ModelError(f"{len(symbols):,} symbols are beyond the limit of {limits.SYMBOLS}")
    return tuple(sorted(symbols))

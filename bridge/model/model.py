"""The public `Model`, and the accessors through which the rest of afim reads its internals."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from afim.algebra import formulas, notation
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import Exact, sympy_symbols, to_formula, to_plain, to_python
from afim.display import Block, Equation, Result, Text
from afim.display.notebook import Typeset
from afim.errors import InputError, ModelError, unknown_name_message
from afim.files import StrPath, write_atomically
from afim.model import schema, syntax
from afim.model.assumptions import Assumption
from afim.model.derived import DerivedQuantity
from afim.model.form import Form
from afim.model.lowering import lower
from afim.model.sample import Sample
from afim.model.schema import Definition

if TYPE_CHECKING:
    from afim.model.coefficients import Coefficients


class Model(Typeset):
    """A time-series model with exact coefficients. It cannot be changed, and it is valid.

    `keys` are those of a model file. `afim.load`, `afim.arma`, `afim.marma`, `afim.carma`,
    `afim.equations` and `afim.state_space` are the usual ways to make one.
    """

    __slots__ = ("_definition", "_form", "_sympy_symbols")
    _definition: Definition
    _form: Form
    _sympy_symbols: dict[str, Any]
    """The SymPy symbols that the caller wrote the model with, by name. Results are expressed in them."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        definition = schema.read_definition(keys)
        form = validated_form(definition)
        object.__setattr__(self, "_definition", definition)
        object.__setattr__(self, "_form", form)
        object.__setattr__(self, "_sympy_symbols", sympy_symbols(keys) if form.symbols else {})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Model cannot be changed; `replace` and `substitute` make a new one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(json.dumps(self.to_dict(), sort_keys=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_symbols, (self.to_dict(), self._sympy_symbols)

    def __repr__(self) -> str:
        from afim.display.transliteration import transliterate

        text = f"<afim.Model {self.family}: {'; '.join(self.equation.splitlines())}>"
        return transliterate(text, getattr(sys.stdout, "encoding", None) or "utf-8")

    @property
    def kind(self) -> str:
        """`varmax`, `marma`, `carma`, `equations` or `statespace`."""
        return self._definition.kind.name

    @property
    def convention(self) -> str:
        """The sign convention of the AR and MA coefficients."""
        return self._definition.kind.convention

    @property
    def dimension(self) -> int:
        """The number of series; for a matrix-valued model, rows × columns."""
        return self._form.dimension

    @property
    def parameters(self) -> list[str]:
        """The names of what is estimated, in the order of every result."""
        return list(self._form.parameters)

    @property
    def values(self) -> dict[str, Exact]:
        """Each parameter's exact value."""
        values = (to_python(value, self._sympy_symbols) for value in self._form.values)
        return dict(zip(self._form.parameters, values, strict=True))

    @property
    def fixed(self) -> list[str]:
        """The names of the parameters that are fixed at their values, and not estimated."""
        return list(self._definition.fixed)

    @property
    def symbols(self) -> list[str]:
        """The names that have no numerical value."""
        return list(self._form.symbols)

    @property
    def n(self) -> int | None:
        """The number of observations, after differencing, to which the model was fitted."""
        return self._definition.sample.n if self._definition.sample else None

    @property
    def family(self) -> str:
        """Such as `ARMA(2,1)`."""
        return self._definition.kind.family()

    @property
    def equation(self) -> str:
        """The equation that the coefficients were read as."""
        return self._definition.kind.equation(self._form)

    def replace(self, **keys: Any) -> Model:
        """The model with some keys of its file replaced; None removes a key."""
        return _with_symbols(self.to_dict() | keys, self._sympy_symbols)

    def substitute(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Model:
        """The model with values put in for symbols or named parameters."""
        named = dict(self._definition.named or ())
        replacements = {}
        for name, value in {**(values or {}), **more}.items():
            if str(name) not in named and str(name) not in (
                *self.symbols,
                *self._definition.kind.inferred_names,
            ):
                raise InputError(
                    unknown_name_message("symbol or named parameter", name, [*self.symbols, *named])
                )
            replacements[str(name)] = to_formula(value)
        symbols = {name: value for name, value in replacements.items() if name not in named}

        # Written and read again, so that arithmetic on numbers is evaluated.
        keys = schema.write_definition(
            self._definition, lambda v: to_plain(formulas.substitute_names(v, symbols))
        )
        for name in replacements.keys() & named.keys():
            keys["parameters"][name] = notation.write(replacements[name])
        return _with_symbols(keys, self._sympy_symbols | sympy_symbols([*(values or {}).values(), more]))

    def coefficients(self, convention: str | None = None) -> Coefficients:
        """NumPy arrays `ar`, `ma`, `covariance`, and any `seasonal_ar`, `seasonal_ma`, `period` and `exog`.

        They are signed as in the `convention`, by default the model's own.
        """
        from afim.model.coefficients import coefficients_of

        has_choice = self._form.time.is_discrete and "convention" in self._definition.kind.keys
        return coefficients_of(self._form, self.convention if has_choice else None, convention)

    def to_varma(self) -> Model:
        """For a matrix-valued model, the VARMA that vec Y follows, with every coefficient free."""
        if self.kind != "marma":
            raise InputError(f"only a marma model has an equivalent VARMA, and this is {self.family}")
        keys = (
            self.to_dict() | {"kind": "varmax"} | dict.fromkeys(("fixed", "parameters", "assume", "derived"))
        )
        keys["covariance"] = [[str(value) for value in row] for row in self._form.covariance]
        for factor in (*self._form.ar, *self._form.ma):
            keys[factor.key] = [[[str(factor.sign * v) for v in row] for row in lag] for lag in factor.values]
        return _with_symbols(keys, self._sympy_symbols)

    def to_dict(self) -> dict[str, Any]:
        """The keys of the model's file, in plain JSON types and without loss."""
        return schema.write_definition(self._definition)

    def to_toml(self) -> str:
        """The text of its model file."""
        return syntax.write_toml(self.to_dict())

    def save(self, path: StrPath) -> None:
        """Write a model file: JSON if the name ends in `.json`, else TOML."""
        as_json = Path(path).suffix.lower() == ".json"
        write_atomically(
            path, json.dumps(self.to_dict(), ensure_ascii=False) + "\n" if as_json else self.to_toml()
        )

    def _with_parts(self, definition: Definition, form: Form) -> Model:
        """A copy with another definition and form, which the caller has already validated."""
        copy = object.__new__(Model)
        for name, value in zip(Model.__slots__, (definition, form, self._sympy_symbols), strict=True):
            object.__setattr__(copy, name, value)
        return copy

    def _summary(self) -> dict[str, Any]:
        """The keys with which every JSON report opens."""
        return {"model": self.family, "convention": self.convention, "equation": self.equation}

    def _blocks(self, full: bool = False) -> list[Block]:
        """The lines with which every report opens."""
        kind = self._definition.kind
        blocks: list[Block] = [Equation(kind.title(), self.equation)]
        if self.symbols:
            blocks.append(
                Text(
                    f"Symbols: {', '.join(self.symbols)}. Their values are assumed to keep the model "
                    f"{kind.region}, with a positive definite covariance."
                )
            )
        return blocks

    def _latex_lines(self) -> list[str]:
        from afim.model.typesetting import model_latex

        return model_latex(self._definition, self._form)


def validated_form(definition: Definition) -> Form:
    """Evaluate a definition's formulas. Raises ModelError if the model is not valid at their values."""
    lowered = partial(lower, named=definition.named, fixed=definition.fixed)
    form = lowered(definition.kind.draft)
    for name in form.symbols:
        if not formulas.is_name(name):
            known = [known for known, _ in definition.named or ()]
            cause = (
                unknown_name_message("parameter", name, known) if known else f"{name} is not in [parameters]"
            )
            raise ModelError(f"{cause}. A name in backticks needs a value", "parameters")
    definition.kind.validate(form, lowered)
    return form.with_sample(definition.sample or Sample())


def _with_symbols(keys: Mapping[str, Any], inherited: Mapping[str, Any]) -> Model:
    """A model that keeps the SymPy symbols of the one that it was made from, unless `keys` hold others."""
    model = Model(keys)
    kept = {name: symbol for name, symbol in inherited.items() if name in model._form.symbols}
    object.__setattr__(model, "_sympy_symbols", kept | model._sympy_symbols)
    return model


class Fitted(Result):
    """The base of `afim.Fit`: a result that is accepted wherever its `model` is."""

    model: Model


def require_model(model: object) -> Model:
    """The `Model` in a public function's argument, which must be a model or a fit."""
    if isinstance(model, Fitted):
        return model.model
    if not isinstance(model, Model):
        advice = "make one with afim.load, afim.arma or afim.from_statsmodels"
        if isinstance(getattr(model, "model", None), Model):
            advice = "pass its `.model`"
        raise InputError(f"expected an afim.Model, not {type(model).__name__}; {advice}")
    return model


def form_of(model: object) -> Form:
    """The canonical form of a model, or of a fit's model."""
    return require_model(model)._form


def sympy_symbols_of(model: Model) -> dict[str, Any]:
    """The SymPy symbols that the caller wrote the model with, by name."""
    return model._sympy_symbols


def exact_value(model: Model, value: Scalar) -> Exact:
    """A result as the caller gets it: a fraction, or an expression in the model's own SymPy symbols."""
    return to_python(value, model._sympy_symbols)


def sample_of(model: Model) -> Sample:
    return model._form.sample


def noise_names_of(model: Model) -> tuple[str, ...]:
    """The names of the components of ε, if the model gives them any."""
    return tuple(model._definition.kind.noises)


def derived_of(model: Model) -> tuple[DerivedQuantity, ...]:
    return model._definition.derived


def fixed_values_of(model: Model) -> dict[str, formulas.Formula]:
    """The value of each fixed parameter."""
    definition = model._definition
    parameters = definition.kind.draft.all_parameters(definition.named) if definition.fixed else []
    return {name: value for name, value in parameters if name in definition.fixed}


def assumptions_of(model: Model) -> list[Assumption]:
    """The model's assumptions, with each fixed parameter replaced by its value."""
    fixed_values = fixed_values_of(model)
    return [assumption.substitute(fixed_values) for assumption in model._definition.assume]


def title_of(model: Model) -> str:
    """The model's family, with its sign convention if it has one."""
    return model._definition.kind.title()

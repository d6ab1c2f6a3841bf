"""The interface that each kind of model implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from afim.algebra.formulas import Formula
from afim.model.draft import Draft
from afim.model.form import Form


class Kind(ABC):
    """The parsed keys that are specific to one kind of model: all but the parameters and the study design."""

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    region: ClassVar[str] = "stationary and invertible"
    """The conditions that symbolic parameters are assumed to meet, as a phrase for reports."""
    convention = "polynomial"
    inferred_names: tuple[str, ...] = ()
    """Names that have a special meaning only because nothing gives them a value."""
    noises: Sequence[str] = ()
    """The names of the components of ε, if the kind gives them any."""

    @abstractmethod
    def __init__(self, table: Mapping[str, Any]) -> None: ...

    @property
    @abstractmethod
    def draft(self) -> Draft:
        """The model's unevaluated polynomials and covariances, from which its `Form` (the IR) is computed."""

    @abstractmethod
    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        """The keys that read back as this model, with each coefficient converted by `plain`."""

    @abstractmethod
    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        """Raise `ModelError` if the model is invalid for every value of its symbols.

        `lower` evaluates another draft, such as the same coefficients in another sign convention.
        """

    @abstractmethod
    def family(self) -> str:
        """Such as `VARMA(1,1) of 2 series`."""

    @abstractmethod
    def equation(self, form: Form) -> str:
        """The model's equation as text, so that users can check how their keys were read."""

    def title(self) -> str:
        return (
            f"{self.family()}, {self.convention} convention" if "convention" in self.keys else self.family()
        )

"""The covariance of a sample's estimates, and the `[fit]` table in which a model file saves it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from afim.errors import InputError, unknown_name_message
from afim.model.inputs import read_number, read_numbers
from afim.model.readers import as_list, at_key, read_table

MEASUREMENT_VARIANCE = "measurement_variance"
CAUTIONS = ("root_near_unit_circle", "variance_near_zero", "few_degrees_of_freedom")
SAVED_PARAMETERS = 120
"""The largest covariance matrix that a model file holds, which keeps the file within the limit on its size.
"""


class Extension(Enum):
    """What is assumed of a study that is longer than the one a model file describes."""

    TIMES_REPEAT = auto()
    NO_MORE_GAPS = auto()
    INPUTS_SIMULATED = auto()
    REGRESSORS_REPEAT = auto()


class Caution(NamedTuple):
    """A reason why the estimates of some `names` are far from normal.

    `value` is the distance from the boundary in standard errors, or else the degrees of freedom. For a root,
    `names` holds the key of its polynomial.
    """

    kind: str
    names: tuple[str, ...]
    value: float


class ParameterCovariance(NamedTuple):
    """The covariance `matrix` of the estimates of some `names`, and the `standard_errors` on its diagonal.

    `basis` names the method. A parameter that is fixed, or in one of the `confounded` sets, has no standard
    error; where there are such sets, the matrix is a generalised inverse of the information.

    Files of release 0.2 hold no matrix, and have sentences in place of the sets and the `cautions`.
    """

    basis: str
    standard_errors: Mapping[str, float]
    names: tuple[str, ...] = ()
    matrix: Any = None
    confounded: tuple[tuple[str, ...] | str, ...] = ()
    cautions: tuple[Caution | str, ...] = ()
    extensions: tuple[Extension, ...] = ()

    @property
    def confounded_names(self) -> set[str]:
        return {name for members in self.confounded if not isinstance(members, str) for name in members}

    def block(self, names: Sequence[str]) -> list[list[float | None]] | None:
        """Some rows and columns of the matrix, with None for a parameter that has no standard error."""
        if self.matrix is None:
            return None
        rows = self.matrix.tolist() if hasattr(self.matrix, "tolist") else self.matrix
        known = {name: index for index, name in enumerate(self.names) if name in self.standard_errors}
        places = [known.get(name) for name in names]
        return [[None if i is None or j is None else rows[i][j] for j in places] for i in places]

    def correlations(self, names: Sequence[str]) -> list[list[float]] | None:
        """The correlations of some estimates, or None unless all of them are known."""
        if not self.standard_errors.keys() >= set(names) or (block := self.block(names)) is None:
            return None
        errors = [self.standard_errors[name] for name in names]
        return [
            [round((entry or 0.0) / first / second, 10) for entry, second in zip(row, errors, strict=True)]
            for row, first in zip(block, errors, strict=True)
        ]

    def keys(self) -> dict[str, Any] | None:
        """The `names` and the `matrix` for JSON, or None if the matrix is not known."""
        return None if self.matrix is None else {"names": list(self.names), "matrix": self.block(self.names)}

    def without(self, names: Collection[str]) -> ParameterCovariance:
        """The same with no standard errors for some parameters."""
        errors = {name: error for name, error in self.standard_errors.items() if name not in names}
        return self._replace(standard_errors=errors)

    def as_saved(self) -> ParameterCovariance:
        """As it is read back from a file. Twelve digits are more than the standard errors' accuracy."""
        errors = {name: _rounded(error) for name, error in self.standard_errors.items() if error < 1e150}
        saved = self._replace(standard_errors=errors, names=(), matrix=None, extensions=())
        if self.matrix is None or len(self.names) > SAVED_PARAMETERS:
            return saved
        indices = range(len(self.names))
        matrix = tuple(tuple(_rounded(self.matrix[max(i, j)][min(i, j)]) for j in indices) for i in indices)
        in_range = all(abs(entry) < 1e150 for row in matrix for entry in row)
        return saved._replace(names=self.names, matrix=matrix) if in_range else saved


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")


def noise_covariance_names(size: int, taken: Collection[str] = ()) -> list[str]:
    """Names for the lower triangle of a noise covariance, row by row, that are not already `taken`."""
    names = [f"sigma2_{c + 1}_{r + 1}" for r in range(size) for c in range(r + 1)] if size > 1 else ["sigma2"]
    return [f"noise.{name}" if name in taken else name for name in names]


class FitRecord(NamedTuple):
    """`seal` is a digest of the rest of the model file. After any edit, the record no longer applies."""

    covariance: ParameterCovariance
    seal: str = ""


def read_record(value: object) -> FitRecord:
    keys = ("basis", "standard_errors", "confounded", "cautions", "seal", "parameter_covariance")
    table = read_table(value, "fit", keys)
    with at_key("fit"):
        if not isinstance(errors := table.get("standard_errors", {}), Mapping):
            raise InputError("fit.standard_errors: expected a table of name = value")
        errors = {str(name): read_number(e, f"fit.standard_errors, {name}") for name, e in errors.items()}
        if min(errors.values(), default=1) <= 0:
            raise InputError("fit.standard_errors: each must be positive")
        names, matrix = (), None
        if "parameter_covariance" in table:
            names, matrix = _read_matrix(table["parameter_covariance"])
        confounded = tuple(
            item if isinstance(item, str) else tuple(map(str, as_list(item)))
            for item in as_list(table.get("confounded", []))
        )
        cautions = tuple(map(_read_caution, as_list(table.get("cautions", []))))
    covariance = ParameterCovariance(str(table.get("basis", "")), errors, names, matrix, confounded, cautions)
    return FitRecord(covariance, str(table.get("seal", "")))


def _read_matrix(value: object) -> tuple[Any, Any]:
    key = "fit.parameter_covariance"
    table = read_table(value, key, ("names", "matrix"))
    names = tuple(map(str, as_list(table.get("names", []))))
    matrix = tuple(read_numbers(row, key) for row in as_list(table.get("matrix", [])))
    if {len(matrix), *map(len, matrix)} != {len(names)}:
        raise InputError(f"{key}: the matrix must have a row and a column for each of the {len(names)} names")
    return names, matrix


def _read_caution(value: object) -> Caution | str:
    if not isinstance(value, Mapping):
        return str(value)
    table = read_table(value, "fit.cautions", Caution._fields)
    if table.get("kind") not in CAUTIONS:
        raise InputError(f"fit.cautions: {unknown_name_message('kind', table.get('kind'), CAUTIONS)}")
    if not (names := tuple(map(str, as_list(table.get("names", []))))):
        raise InputError("fit.cautions: each needs its `names`")
    return Caution(table["kind"], names, read_number(table.get("value", 0), "fit.cautions, value"))


def write_record(record: FitRecord) -> dict[str, Any]:
    covariance = record.covariance
    standard_errors = dict(covariance.standard_errors)
    keys = {"basis": covariance.basis, "seal": record.seal, "standard_errors": standard_errors}
    confounded = [item if isinstance(item, str) else list(item) for item in covariance.confounded]
    cautions = [
        item if isinstance(item, str) else item._asdict() | {"names": list(item.names)}
        for item in covariance.cautions
    ]
    matrix = covariance.matrix and {
        "names": list(covariance.names),
        "matrix": list(map(list, covariance.matrix)),
    }
    optional = {"confounded": confounded, "cautions": cautions, "parameter_covariance": matrix}
    return keys | {key: value for key, value in optional.items() if value}

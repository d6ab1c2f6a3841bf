"""A user's function, run on each model of a sweep and compared with the exact matrix."""

from __future__ import annotations

import contextlib
import hashlib
import heapq
import inspect
import pkgutil
import sys
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from afim.display import Block, Heading, Table, Text
from afim.errors import InputError, quoted
from afim.model.model import Model
from afim.validation.numerical.accuracy import assess, read_tolerance
from afim.validation.numerical.reading import read_matrix

_RANKED = 10


class UserFunction:
    """A function from a `Model` to its matrix, or its name as `MODULE:FUNCTION`."""

    def __init__(self, given: Callable[[Model], Any] | str, quantity: str, tolerance: object) -> None:
        self.function = _imported(given) if isinstance(given, str) else given
        if not callable(self.function):
            raise InputError(f"--against: expected a function of a model, not {type(self.function).__name__}")
        self.name = given if isinstance(given, str) else getattr(given, "__qualname__", "the function")
        self.quantity, self.tolerance = quantity, read_tolerance(tolerance)
        self.checked = self.agreeing = self.failed = 0
        self._worst: list[tuple[float, int, dict[str, Any]]] = []

    def identity(self) -> list[Any]:
        """Its name and a digest of its file, so that an edited function does not resume an earlier sweep."""
        source = b""
        with contextlib.suppress(TypeError, OSError):
            source = Path(inspect.getfile(self.function)).read_bytes()
        return [self.name, self.tolerance, hashlib.sha256(source).hexdigest()]

    def check(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The fields to add to a model's record, which has its `definition` and its exact `information`."""
        if (model := Model(fields["definition"])).symbols:
            return {"reason": f"{self.name} was not called, since the model has symbols"}
        try:
            returned = self.function(model)
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and isinstance(error.code, int) and error.code > 128:
                raise  # the command is being stopped by a signal
            return {"status": "error", "reason": f"{self.name} raised {type(error).__name__}: {error}"}
        try:
            if returned is None or isinstance(returned, str | Path):
                raise InputError(f"the matrix: is {type(returned).__name__}, not an array")
            computed = read_matrix(returned, model.parameters)
        except InputError as error:
            return {
                "status": "error",
                "reason": f"{self.name} returned a matrix that {str(error).partition(': ')[2]}",
            }
        exact = np.array([[float(Fraction(entry)) for entry in row] for row in fields["information"]])
        keys = assess(model, self.quantity, exact, computed, self.tolerance)
        if keys["agrees"]:
            return {"against": keys}
        reason = f"{self.name} has {keys['correct_digits']} correct digits at [{', '.join(keys['worst'])}]"
        return {"against": keys, "status": "differ", "reason": reason}

    def count(self, record: dict[str, Any]) -> None:
        """Add a record to the totals, and to the ranking if it is among the worst."""
        if not (keys := record["against"]):
            self.failed += record["status"] == "error" and record["information"] is not None
            return
        self.checked += 1
        self.agreeing += keys["agrees"]
        kept = ("index", "name", "model", "condition_number", "root_distance", "definition")
        heapq.heappush(
            self._worst, (keys["error"], -record["index"], {key: record[key] for key in kept} | keys)
        )
        if len(self._worst) > _RANKED:
            heapq.heappop(self._worst)

    def to_dict(self) -> dict[str, Any]:
        worst = [entry for _, _, entry in sorted(self._worst, reverse=True)]
        return {
            "function": self.name,
            "tolerance": self.tolerance,
            "agrees": 0 < self.checked == self.agreeing and not self.failed,
            "checked": self.checked,
            "agreeing": self.agreeing,
            "failed": self.failed,
            "correct_digits": worst[0]["correct_digits"] if worst else None,
            "ranking": worst,
        }

    def blocks(self) -> list[Block]:
        keys = self.to_dict()
        count = f"{self.agreeing:,} of {self.checked:,} models"
        text = f"{self.name} is within {self.tolerance:g} of the exact matrix on {count}"
        text += f", and gave no matrix on {self.failed:,} more." if self.failed else "."
        blocks: list[Block] = [Text(text, "good" if keys["agrees"] else "bad")]
        if not keys["ranking"]:
            return blocks
        rows = [
            [
                str(entry["index"]),
                entry["model"],
                entry["name"].removeprefix("hard, "),
                str(entry["correct_digits"]),
                *(
                    "—" if entry[key] is None else f"{entry[key]:.1e}"
                    for key in ("condition_number", "root_distance")
                ),
            ]
            for entry in keys["ranking"]
        ]
        header = ["index", "model", "name", "digits", "condition", "root distance"]
        note = (
            "Digits are those that are correct. The condition number is the exact matrix's, and the root "
            "distance is 1 minus the largest modulus of an inverse root."
        )
        causes: dict[str, list[str]] = {}
        for entry in keys["ranking"]:
            # A factor of n would be in every model's matrix.
            if (cause := entry["likely_cause"]) and not (self.agreeing and ", for n = " in cause):
                causes.setdefault(cause, []).append(str(entry["index"]))
        blocks += [Heading("Where it loses most digits"), Table(header, rows, "rllrrr"), Text(note, "note")]
        return blocks + [
            Text(f"Likely cause, at index {', '.join(causes[cause])}: {cause}.") for cause in list(causes)[:3]
        ]


def _imported(name: str) -> Any:
    """The function `MODULE:FUNCTION`. The module may be in the working folder, or be a `.py` file."""
    module, _, function = name.rpartition(":")
    if not (module and function):
        raise InputError(f"--against: expected MODULE:FUNCTION, not {quoted(name)}")
    path = Path(module)
    folder, module = (path.parent, path.stem) if path.suffix == ".py" else (Path(), module)
    sys.path.append(str(folder.absolute()))
    try:
        return pkgutil.resolve_name(f"{module}:{function}")
    except Exception as error:
        raise InputError(f"--against: {name} cannot be imported: {type(error).__name__}: {error}") from error

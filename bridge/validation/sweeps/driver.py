"""The code that runs in a sweep's worker process: check one model, then compare the engines on it."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.scalars import serialised
from afim.analysis.checking import Check, analysis_of
from afim.analysis.identifiability.conditions import NullSpaceConditions, SpectralConditions
from afim.codegen.quantities import get_matrix_quantity
from afim.engines import Driver, reaper
from afim.engines.runs import Run, file_stem
from afim.engines.session import Session
from afim.errors import EngineError, InputError, UnavailableError, UnsupportedError
from afim.model.model import Model, form_of, sample_of
from afim.model.syntax import read_keys
from afim.validation.comparison.result import Comparison
from afim.validation.sweeps.designs import check_design, design_fields
from afim.validation.sweeps.hard_models import with_double_coefficients
from afim.validation.sweeps.loci import singular_set
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.random_models import random_model
from afim.validation.sweeps.shapes import Shape
from afim.validation.sweeps.sources import Case

REPLY_PREFIX = "AFIM ANSWER "
START_SECONDS = 90.0
"""Time allowed for a process or an engine to start. It does not count towards a model's timeout."""

RUN_KEYS = ("backend", "method", "status", "engine", "seconds", "reason")


class SweepDriver(Driver):
    """Serves requests of the form [method name, argument], and prints each result as one line of JSON.

    Engines stay running between models.
    """

    plan: Plan
    last_check: Check

    def start(self) -> str:
        # Processes that inherit this variable are killed with this one, and the engines' reapers must
        # outlive it.
        del os.environ[reaper.MARK]
        self.sessions: dict[str, Session] = {}
        self.unavailable: dict[str, Run] = {}
        self.licensed_engines: dict[str, str] = {}
        return "afim"

    def run(self, script: Path) -> None:
        method, argument = json.loads(script.read_bytes())
        print(f"\n{REPLY_PREFIX}{json.dumps(getattr(self, method)(argument))}")

    def set_plan(self, plan: list[Any]) -> None:
        self.plan = Plan(*plan)
        self.grid_model = Model(self.plan.model) if self.plan.model else None

    def start_licensed_engines(self, _: object) -> Any:
        """Start the engines that need a licence.

        Return, by backend, the engines that `started` and the `errors` of the others, and the backends that
        are `unavailable` because no fallback started either.
        """
        errors = {}
        for backend, method in dict(self.plan.runs).items():
            session = self.sessions[backend] = Session(backend)
            try:
                if not session._locate().licensed:
                    continue
            except UnavailableError:
                continue
            start = session._run(None, method, "information", 2 * START_SECONDS)
            if session._running and session._running[0].licensed:
                self.licensed_engines[backend] = session._running[0].name
            else:
                errors[backend] = start.reason or "; ".join(session._passed_over)
                if start.reason:
                    self.unavailable[backend] = replace(start, status="unavailable")
        return {"started": self.licensed_engines, "errors": errors, "unavailable": list(self.unavailable)}

    def check(self, case: Case) -> Any:
        """Build the case's model, check its identifiability, and return those fields of its record."""
        fields: dict[str, Any] = {}
        failure = "outside" if self.grid_model else "invalid"
        try:
            if "random" in case:
                shape, seed, index = case["random"]
                model, trait = random_model(Shape(*shape), seed, index)
                fields = {"name": f"{case['name']}, {trait}", "definition": model.to_dict()}
            elif self.grid_model:
                model = self.grid_model.substitute(case["at"])
            else:
                model = Model(read_keys(case["text"]))
            if self.plan.as_doubles:
                model = with_double_coefficients(model)
            design = {}
            if "level" in case:
                failure = "outside" if case["at"] else failure
                check = check_design(model, case["at"] or {}, self.plan.n, case["level"])
                model, design = check.model, design_fields(check)
            else:
                check = Check(model, self.plan.n)
            self.last_check = check
        except InputError as error:
            return fields | {"status": failure, "reason": str(error)}
        fields |= {
            "status": "ok",
            "model": model.family,
            "parameters": check.parameters,
            "identifiable": check.identifiable,
            "rank": check.rank,
            "n": check.n,
        }
        local = analysis_of(check).local
        if model.symbols and local.why_loci_unavailable:
            fields["reason"] = local.why_loci_unavailable
        elif model.symbols:
            fields["singular_when"] = [serialised(value) for value in local.singular_polynomials]
        elif check.n:
            try:
                fields["standard_errors"] = check.standard_errors
                fields["smallest_eigenvalue"] = check.smallest_eigenvalue
                if sample_of(model).inputs and (finite := check.finite):  # asymptotics take other inputs
                    fields["standard_errors"] = [finite["standard_errors"][name] for name in check.parameters]
                    if finite["confounded"]:
                        fields["reason"] = " ".join(["with the inputs of its sample:", *finite["confounded"]])
            except UnsupportedError as error:
                fields["reason"] = f"no standard errors: {error}"
        if self.plan.matrices:
            from afim.validation.sweeps.matrices import matrix_fields

            try:
                fields |= matrix_fields(model, self.plan.quantity)
            except (InputError, UnsupportedError) as error:
                fields |= {"definition": model.to_dict(), "reason": f"no matrix: {error}"}
        return fields | design

    def compare(self, _: object) -> Any:
        """Run the engines on the model last checked, and return those fields of its record.

        After a disagreement or a failed run, `files` holds the model, scripts and outputs to save.
        """
        model = self.last_check.model
        outputs: dict[str, str] = {}
        comparison = Comparison(
            model, self.plan.quantity, [self.run_engine(*pair, outputs) for pair in self.plan.runs]
        )
        fields: dict[str, Any] = {
            "agree": comparison.agree,
            "runs": [{key: getattr(run, key) for key in RUN_KEYS} for run in comparison.runs],
        }
        for status in ("unavailable", "timeout", "error", "differ"):  # the most severe wins
            for run in reversed(comparison.runs):
                if run.status == status and (status != "unavailable" or run.backend in self.plan.required):
                    fields["status"] = "error" if status == "unavailable" else status
                    fields["reason"] = f"{run.backend} {run.method}: {run.reason}"
        # The identifiability check does not use the matrix, so their ranks are an independent comparison.
        entries = comparison._reference and comparison._reference._entries
        if (
            entries
            and not model.symbols
            and (rank := len(matrices.pivot_columns(entries))) != self.last_check.rank
            and not (
                get_matrix_quantity(self.plan.quantity).misses_unit_circle_zeros
                and self.unit_roots_explain_rank(entries)
            )
        ):
            reason = f"the matrix has rank {rank}, but the verdict says {self.last_check.rank}"
            fields |= {"status": "differ", "agree": False, "reason": reason}
        if fields.get("status") == "differ" or any(run.status == "error" for run in comparison.runs):
            report = comparison.to_text(full=True) + f"\n\n{fields['reason']}\n"
            fields["files"] = outputs | {"model.toml": model.to_toml(), "comparison.txt": report}
            fields["definition"] = model.to_dict()
        return fields

    def unit_roots_explain_rank(self, entries: Matrix) -> bool:
        """Return whether unit roots explain why the identification matrix has too low a rank.

        That matrix does not detect directions that move a root on the unit circle; the identifiability check
        does.
        """
        conditions = NullSpaceConditions.of(form_of(self.last_check.model))
        vectors = [{k: v for k, v in enumerate(vector) if v != 0} for vector in matrices.kernel(entries)]
        if not vectors or not isinstance(conditions, SpectralConditions):
            return False
        return len(entries) - len(conditions.zero_information_directions(vectors)) == self.last_check.rank

    def run_engine(self, backend: str, method: str, outputs: dict[str, str]) -> Run:
        """Run one method on the model last checked, and add its script and its output to `outputs`."""
        if backend not in self.sessions:
            self.sessions[backend] = Session(backend)
        session = self.sessions[backend]
        start = self.unavailable.get(backend) or session._run(None, method, "information", START_SECONDS)
        if start.reason:
            if backend in self.licensed_engines:  # not caused by the model, so another worker retries it
                raise EngineError(f"{backend} could not be started again: {start.reason}")
            if start.status == "unavailable":
                self.unavailable[backend] = start
            return Run(backend, method, start.status, start.engine, reason=start.reason)
        running = session._running
        try:
            run = session._run(self.last_check.model, method, self.plan.quantity, self.plan.timeout)
        except InputError as error:  # the model does not have the quantity
            return Run(backend, method, "unsupported", start.engine, reason=str(error))
        stem = file_stem(run)
        if run.script and running:
            outputs[stem + session._backend.suffix] = run.script
            outputs[f"{stem}.out"] = running[1].transcript
        return run

    def singular_loci(self, names: list[str]) -> Any:
        assert self.grid_model is not None
        return singular_set(self.grid_model, names)

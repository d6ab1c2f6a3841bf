"""The key `derived` of `check` and `fit`, and its part of their reports."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from afim.algebra import formulas
from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.finite.power import normal_critical_value, wald_power
from afim.analysis.finite.report import percent
from afim.display import Block, Heading, Table, Text
from afim.display.numbers import format_estimate
from afim.model.formatting import join_names
from afim.model.model import derived_of

ANSWERS = {True: "yes", False: "no", None: "undecided"}
IRREGULAR_POINT = (
    "the information has a lower rank at these values than nearby, so estimates are not asymptotically "
    "normal, and the standard errors of functions of them may be too small."
)


def derived_keys(derived: DerivedQuantities, level: float) -> dict[str, dict[str, Any]]:
    if not derived.quantities:
        return {}
    errors, keys = derived.standard_errors(derived.covariance), {}
    powers = _powers(derived, errors, level)
    for name, text, *_ in derived_of(derived.sample.model):
        quantity = derived.quantities[name]
        keys[name] = {
            "formula": text,
            "value": quantity.value,
            "null": quantity.null,
            "identifiable": derived.decisions[name].identifiable,
            "standard_error": errors.get(name),
            "power": powers.get(name),
            "explanation": explanation(derived, name, name in errors),
        }
    return keys


def _powers(derived: DerivedQuantities, errors: Mapping[str, float], level: float) -> dict[str, float | None]:
    """To first order in each function. One that involves the mean has the t test of a contrast."""
    sample, effects = derived.sample, derived.effects
    powers = {name: wald_power(effects[name], errors[name], normal_critical_value(level)) for name in errors}
    if sample.rows and (contrasts := derived.formulas_in_mean).keys() & errors:
        from afim.analysis.finite.planned_tests import StudyTests

        tests = StudyTests(sample, sample.rows, level, contrasts)
        for name in errors:
            if test := tests.of_parameter(name):
                powers[name] = tests.power(test, effects[name])
    return powers


def explanation(derived: DerivedQuantities, name: str, has_error: bool) -> str | None:
    """Why a quantity is not identifiable, or has no standard error in a sample."""
    quantity, decision, covariance = derived.quantities[name], derived.decisions[name], derived.covariance
    if quantity.failure:
        return f"{name} = {quantity.failure}."
    if not decision.identifiable:
        return f"{name} {decision.value}."
    if has_error or quantity.value is None:
        return None
    if not any((quantity.gradient or {}).values()):
        cause = "does not exist" if quantity.gradient is None else "is 0"
        return f"{name} has no standard error: its gradient {cause} here, so the delta method does not apply."
    if covariance is None:
        return None
    usable = derived.delta_method(covariance).names
    lacking = [used for used in dict.fromkeys(formulas.names(quantity.formula)) if used not in usable]
    cause = f"it depends on {join_names(lacking)}, for which there is none" if lacking else "it rounds to 0"
    return f"{name} has no standard error: {cause}."


def derived_blocks(
    derived: DerivedQuantities,
    keys: Mapping[str, Mapping[str, Any]],
    full: bool,
    *,
    with_power: bool = True,
) -> list[Block]:
    if not keys:
        return []
    entries = keys.values()
    columns = {"quantity": list(keys)}
    if any(entry["value"] is not None for entry in entries):
        columns["value"] = ["—" if e["value"] is None else f"{e['value']:.6g}" for e in entries]
    columns["identifiable"] = [ANSWERS[entry["identifiable"]] for entry in entries]
    if any(entry["standard_error"] for entry in entries):
        columns["standard error"] = [format_estimate(entry["standard_error"], 4) for entry in entries]
        if with_power:
            columns["power"] = [percent(entry["power"]) for entry in entries]
    definitions = [
        f"{name} = {entry['formula']}" + (f", tested against {entry['null']:g}" if entry["null"] else "")
        for name, entry in keys.items()
    ]
    return [
        Heading("Derived quantities"),
        *Table(list(columns), list(zip(*columns.values(), strict=True))).shortened(full),
        Text(f"{'; '.join(definitions)}.", "note"),
        *(Text(entry["explanation"]) for entry in entries if entry["explanation"]),
        *_caveats(derived, any(entry["standard_error"] for entry in entries), with_power),
    ]


def _caveats(derived: DerivedQuantities, has_errors: bool, with_power: bool) -> Iterator[Block]:
    if not has_errors or derived.covariance is None:
        return
    asymptotic = ", from the asymptotic covariance" if derived.covariance.basis == "asymptotic" else ""
    power = " The power is for each function's linear approximation." * with_power
    yield Text(f"These standard errors are by the delta method{asymptotic}.{power}", "note")
    if not derived.neighbourhood.regular:
        yield Text(IRREGULAR_POINT, "warning")

"""The `finite` and `simulation` results of `check` and `samplesize`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from afim.algebra.formulas import Formula
from afim.algebra.scalars import to_count
from afim.analysis.finite.power import NORMAL, normal_critical_value, wald_power
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.symbols import require_values
from afim.errors import InputError
from afim.model.formatting import join_names
from afim.model.record import ParameterCovariance

_DISCREPANCY = 0.1  # between asymptotic and finite-sample standard errors, beyond which there is a warning
_MAX_STUDIES = 10**6
_FROM_LIKELIHOOD = ("expected", "restricted", "curvature")  # the other fits have only Wald's tests


def finite_keys(
    sample: FiniteSample, level: float, power: float, critical_value: float | None = None
) -> dict[str, Any] | None:
    """Standard errors, the power of each test, and the effects that are detected with the given `power`.

    The tests are those that a fit will use, unless they are to compare |t| with a `critical_value`.
    """
    if (covariance := sample.covariance) is None:
        return None
    values, critical = sample.values, critical_value or normal_critical_value(level)
    errors = {name: covariance.standard_errors.get(name) for name in values}
    # Even with no effect at all, a test has the power of its size. A power may also have rounded to 0 or 1.
    ratio = max(critical + NORMAL.inv_cdf(power), 0) if 0 < power < 1 else None
    powers = {name: wald_power(value, errors[name], critical) for name, value in values.items()}
    effects = {
        name: None if ratio is None or (error := errors[name]) is None else ratio * error
        for name in sample.form.mean.values
    }
    large_sample = {"power": dict(powers), "detectable": dict(effects)}
    methods = {name: "Wald" if errors[name] else None for name in values}
    if sample.rows and not critical_value and covariance.basis in _FROM_LIKELIHOOD:
        from afim.analysis.finite.planned_tests import StudyTests
        from afim.inference.power import ContrastTest

        tests = StudyTests(sample, sample.rows, level)
        for name, value in values.items():
            if errors[name] and (test := tests.of_parameter(name)):
                methods[name], powers[name] = test.method, tests.power(test, value)
                if isinstance(test, ContrastTest) and ratio is not None and name in effects:
                    effects[name] = test.detectable(power)
    return {
        "rows": sample.rows,
        "identifiable": not covariance.confounded,
        "confounded": sample.confounding(covariance),
        "basis": covariance.basis,
        "level": level,
        "values": values,
        "standard_errors": errors,
        "tests": methods,
        "power": powers,
        "detectable_power": power,
        "detectable": effects,
        "large_sample": large_sample,
    }


def discrepancy_warnings(
    covariance: ParameterCovariance, asymptotic: Mapping[str, float | None]
) -> list[str]:
    """A warning if some `asymptotic` standard errors are more than a tenth from the sample's."""
    ratios = {
        name: error / other
        for name, error in covariance.standard_errors.items()
        if (other := asymptotic.get(name))
    }
    discrepant = [name for name, ratio in ratios.items() if abs(ratio - 1) > _DISCREPANCY]
    if not discrepant:
        return []
    worst, *others = sorted(discrepant, key=lambda name: -abs(ratios[name] - 1))
    also = f", and those of {join_names(others)} are off by over a tenth too" if others else ""
    return [
        f"the asymptotic standard errors do not describe this sample: that of {worst} is really "
        f"{ratios[worst]:.3g} times as large{also}. Use the sample's own."
    ]


def simulation_keys(
    sample: FiniteSample,
    rows: int | None,
    studies: object,
    seed: object,
    level: float,
    critical_value: float | None,
    progress: Callable[[int, int | None, str], None] | None,
    derived: Mapping[str, tuple[Formula, float]] | None = None,
) -> dict[str, Any] | None:
    """The results of fitting so many simulated `studies`, or None if none were asked for."""
    if studies is None:
        if seed is not None:
            raise InputError("--seed goes with --simulate")
        return None
    count, seed = to_count(studies, "--simulate", 2, _MAX_STUDIES), to_count(seed or 0, "--seed", 0, 2**128)
    require_values(sample.model, "--simulate")
    if rows is None:
        raise InputError("--simulate needs a length: --rows, --n or a [sample]")
    from afim.analysis.finite.simulation import simulate_studies

    return simulate_studies(sample, rows, count, seed, level, critical_value, progress, derived)._asdict()

"""The sentences in which reports state the facts of a `ParameterCovariance`."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from afim.model.formatting import join_names
from afim.model.record import MEASUREMENT_VARIANCE, Caution, Extension, ParameterCovariance
from afim.model.sample import Sample
from afim.model.validity import TITLES

COVARIANCE_ESTIMATORS = {
    "expected": "the expected information of this sample, with Gaussian noise of unknown variance",
    "restricted": "the expected information of the restricted likelihood, with Gaussian noise",
    "least squares": "the least-squares covariance estimator, with the observed lags and inputs",
    "robust": "the sandwich estimator, which is robust to non-Gaussian and heteroskedastic noise",
    "curvature": "the observed information (the Hessian of the log-likelihood)",
    "penalised": "the Hessian of the penalised log-likelihood",
    "moments": "the variance of moment estimates",
    "unweighted": "the variance of unweighted least squares",
    "statsmodels": "statsmodels' own results",
    "asymptotic": "the asymptotic information",
}
"""For each method of estimating the covariance, the words that complete "The standard errors come from …"."""

_EXTENSIONS = {
    Extension.TIMES_REPEAT: "Beyond the rows in the file, their times and measurement errors repeat.",
    Extension.NO_MORE_GAPS: "Beyond the rows in the file, none is missing.",
    Extension.INPUTS_SIMULATED: "Beyond the rows in the file, the inputs are simulated from their own model.",
    Extension.REGRESSORS_REPEAT: (
        "Beyond the rows in the file, a regressor that follows no rule is taken to stay in its past range: "
        "its values repeat, backwards and then forwards."
    ),
}


def is_mean(name: str) -> bool:
    """Whether the name is that of a series' mean, which is seldom tested."""
    return name.partition("[")[0] in ("mean", "sample.mean")


def confounding(covariance: ParameterCovariance, named: Collection[str]) -> list[str]:
    """A sentence on each confounded set. `named` are the parameters that the model itself names."""
    sentences = []
    for members in covariance.confounded:
        if isinstance(members, str):
            sentences.append(members)
            continue
        names = list(dict.fromkeys(name if name in named else _nuisance_title(name) for name in members))
        if len(names) == 1:
            sentences.append(f"{names[0]} has no effect on what is observed, once any differences are taken.")
        else:
            sentences.append(f"{join_names(names)} are confounded: they are not separately identifiable.")
    return sentences


def _nuisance_title(name: str) -> str:
    if name == MEASUREMENT_VARIANCE:
        return "the measurement variance"
    return "the noise variance" if name.endswith("sigma2") else "the noise covariance"


def untestable_variance(name: str, lost: Sequence[str]) -> str:
    """Why a variance has no valid test of 0, given the parameters that are then `lost`."""
    verb, pronoun = ("have", "them") if lost[1:] else ("has", "it")
    return (
        f"If {name} is 0, {join_names(lost)} {verb} no effect, and a fit can choose {pronoun} to suit the "
        f"noise. So the likelihood-ratio test rejects {name} = 0 too often, and its interval excludes 0 too "
        "often (Davies 1987)."
    )


def assumptions(covariance: ParameterCovariance) -> list[str]:
    return [_EXTENSIONS[extension] for extension in covariance.extensions]


def cautions(covariance: ParameterCovariance, sample: Sample) -> list[str]:
    """A file may list few degrees of freedom too. The intervals and the power allow for those."""
    return [
        item if isinstance(item, str) else _caution(item, bool(sample.regressors))
        for item in covariance.cautions
        if isinstance(item, str) or item.kind != "few_degrees_of_freedom"
    ]


def _caution(caution: Caution, has_regressors: bool) -> str:
    kind, names, value = caution
    if kind == "root_near_unit_circle":
        is_ma = names[0].endswith("ma")
        effect = "pile up on it, where they have no standard error" if is_ma else "are biased away from it"
        subject = names[1] if names[1:] else f"the {TITLES.get(names[0], names[0])} part"
        return (
            f"this sample is too short for {subject}: its root is only "
            f"{value:.1f} standard errors from the unit circle, and estimates {effect}. The normal "
            "approximation may be poor: `fit --profile` gives better intervals, and `check --simulate` "
            "measures coverage and power."
        )
    excess = ", so a regressor's interval may have more than its nominal coverage" * has_regressors
    return (
        f"this sample is too short for the standard error of {join_names(names)} to describe its estimate: a "
        "variance within two standard errors of 0 is often estimated as 0. Confidence intervals and tests "
        f"allow for that{excess}."
    )

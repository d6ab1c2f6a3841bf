"""Do the intervals cover in short series, and is the planned power the real one?

    python bench/small_samples.py [STUDIES] [WORDS OF A DESIGN'S TITLE]

By default there are 2,000 studies of each design, which take half an hour in all and determine a coverage to
1 point and a power to 1.8 (two standard errors).

Each effect is the one that `afim.check` says is detected with 80% power. Each study is fitted by maximum
likelihood, and then analysed as `afim.fit` does. The size of a regressor's test is 1 less the coverage of its
interval. With AFIM_TEST_DATA set, the last lines fit Durbin and Koopman's model of the seat-belt law.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

import afim
from afim.inference.dataset import Dataset, Unit
from afim.inference.intervals import SampleInference
from afim.inference.maximum_likelihood import estimate_at, local_maximum
from afim.inference.sampling import simulate_unit
from afim.inference.solver import Solver
from afim.model.model import form_of, sample_of

LOCAL_LEVEL = afim.load(Path(__file__).parents[1] / "examples/local-level.toml")
STEP = {"step": {"step": "50%"}}
STEP_AND_SLOPE = {"time": {"trend": 1}, **STEP, "slope": {"ramp": "50%"}}


def autoregression(rows, coefficients, regressors=STEP_AND_SLOPE, **sample):
    return afim.arma(coefficients).replace(
        sample={"rows": rows, **sample}, regressors={"mean": 0, **regressors}
    )


def local_level(rows, ratio, regressors):
    return LOCAL_LEVEL.replace(
        parameters={"var_e": 1, "var_u": ratio}, sample={"rows": rows}, regressors=regressors
    )


LENGTHS = 24, 60, 120
DESIGNS = {
    **{f"AR(1) {ar}, {rows} rows": autoregression(rows, ar) for ar in (0.3, 0.7) for rows in LENGTHS},
    **{f"AR(1) 0.7, {rows} rows, 20% missing": autoregression(rows, 0.7, missing="20%") for rows in LENGTHS},
    "AR(2) 0.5 and 0.2, 60 rows": autoregression(60, [0.5, 0.2]),
    **{
        f"local level {ratio}, {rows} rows": local_level(rows, ratio, STEP_AND_SLOPE)
        for ratio in (0.5, 0.1)
        for rows in LENGTHS
    },
    "local level 0, 60 rows": local_level(60, 0, STEP_AND_SLOPE),
    "local level 0.1, 24 rows, a step alone": local_level(24, 0.1, STEP),
    "local level 0.02, 60 rows, a step alone": local_level(60, 0.02, STEP),
}


def measure(model, studies, seed):
    """For each effect: the planned coverage, the simulated coverage, and the power at the detectable size."""
    planned, solver = afim.check(model).finite, Solver(form_of(model))
    effects = {name: planned["detectable"][name] for name in ("step", "slope") if name in planned["values"]}
    design, random = solver.design(sample_of(model), planned["rows"]), np.random.default_rng(seed)
    outcomes = {name: [] for name in effects}
    for _ in range(studies):
        dataset = Dataset([Unit(design, simulate_unit(solver, design, random)[0])])
        optimum = local_maximum(
            solver, dataset, solver.parameters.values[: solver.parameters.nonlinear], 1e-4
        )
        inference = SampleInference(solver, dataset, estimate_at(solver, dataset, optimum.point, True).values)
        for name, effect in effects.items():
            # The true coefficient is 0. To test −effect is to test 0 in the same data with that effect added.
            index = solver.parameters.names.index(name)
            outcomes[name].append(
                [inference.covers(index, 0, 0.95), not inference.covers(index, -effect, 0.95)]
            )
    return [(1 - planned["power"][name], *np.mean(outcome, axis=0)) for name, outcome in outcomes.items()]


def seat_belts(path):
    """A level, a trigonometric season with one variance, and noise (Durbin and Koopman 2012, section 8.2)."""
    equations, noise = ["level[t] = level[t-1] + u[t]", "c6[t] = -c6[t-1] + w6[t]"], {"w6": "var_season"}
    for j in range(1, 6):
        cos, sin = f"cos(2*pi*{j}/12)", f"sin(2*pi*{j}/12)"
        equations += [
            f"c{j}[t] = {cos}*c{j}[t-1] + {sin}*s{j}[t-1] + w{j}[t]",
            f"s{j}[t] = -{sin}*c{j}[t-1] + {cos}*s{j}[t-1] + v{j}[t]",
        ]
        noise |= {f"w{j}": "var_season", f"v{j}": "var_season"}
    model = afim.Model(
        {
            "kind": "equations",
            "observed": ["y"],
            "equations": [
                "y[t] = level[t] + " + " + ".join(f"c{j}[t]" for j in range(1, 7)) + " + e[t]",
                *equations,
            ],
            "noise": {"e": "var_e", "u": "var_level", **noise},
            "parameters": {"var_e": 0.01, "var_level": 0.001, "var_season": 0.0001},
        }
    )
    table = np.genfromtxt(path, delimiter=",", names=True)
    regressors = {name: table[name] for name in ("law", "log_petrol")}
    return afim.fit(np.log(table["drivers"]), model=model, xreg=regressors, method="reml")


if __name__ == "__main__":
    count, words = int(sys.argv[1]) if sys.argv[1:] else 2000, " ".join(sys.argv[2:])
    print("| Design | Planned coverage: step, slope | Coverage | Power | CPU s |\n" + "|---" * 5 + "|")
    with np.errstate(all="ignore"):
        for title in (title for title in DESIGNS if words in title):
            start, results = time.process_time(), measure(DESIGNS[title], count, seed=list(title.encode()))
            cells = (", ".join(f"{share:.1%}" for share in column) for column in zip(*results, strict=True))
            print(f"| {title}", *cells, f"{time.process_time() - start:.0f} |", sep=" | ", flush=True)
    if words in "Nile":
        result = afim.check(LOCAL_LEVEL, rows=50, simulate=count).simulation["per_parameter"]["var_u"]
        figures = (f"{key} {result[key]:.1%}" for key in ("coverage", "size", "power", "planned_power"))
        print("The level's variance at the Nile's values, 50 rows:", ", ".join(figures))
    if words in "seat belts" and (folder := os.environ.get("AFIM_TEST_DATA")):
        fit = seat_belts(Path(folder, "seatbelts_petrol.csv"))
        for name, entry in fit.regression.items():
            lower, upper = fit.confidence_intervals[name]
            print(
                f"{name}: {entry['estimate']:.5f} ({entry['standard_error']:.5f}), {lower:.4f} to "
                f"{upper:.4f}, {fit.intervals_from[name]}"
            )

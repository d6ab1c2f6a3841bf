"""Coverage of 95% intervals for derived quantities in a short sample: python bench/derived.py [STUDIES]

Each of STUDIES (400) samples has 50 rows, with a mean, a step in the middle and AR(1) noise.
"""

import sys
from collections import Counter

import numpy as np
from scipy.signal import lfilter

import afim

STUDIES = int(sys.argv[1]) if len(sys.argv) > 1 else 400
ROWS, MEAN, STEP, PHI = 50, 2, 2, 0.5
QUANTITIES = {
    "relative_change": ("step/mean", STEP / MEAN),
    "long_run_variance": ("sigma2/(1 - ar.L1)^2", 1 / (1 - PHI) ** 2),
}

if __name__ == "__main__":
    step, covered = (np.arange(ROWS) >= ROWS // 2) * 1.0, Counter()
    formulas = {name: formula for name, (formula, _) in QUANTITIES.items()}
    for seed in range(STUDIES):
        noise = lfilter([1], [1, -PHI], np.random.default_rng(seed).standard_normal(ROWS + 50))[50:]
        fit = afim.fit(MEAN + STEP * step + noise, (1, 0, 0), xreg={"step": step}, derived=formulas)
        intervals, derived = fit.confidence_intervals, fit.derived
        for name, (_, truth) in QUANTITIES.items():
            covered[name, "afim"] += intervals[name][0] <= truth <= intervals[name][1]
            covered[name, "delta"] += (
                abs(derived[name]["value"] - truth) <= 1.96 * derived[name]["standard_error"]
            )
    for name, (formula, _) in QUANTITIES.items():
        ours, delta = (covered[name, method] / STUDIES for method in ("afim", "delta"))
        print(f"{formula}: {ours:.1%}, and by the delta method {delta:.1%}, in {STUDIES} studies")

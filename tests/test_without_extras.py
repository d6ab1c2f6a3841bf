"""What docs/fitting.md promises of an install without the `fit` extra."""

import subprocess
import sys

PROGRAM = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "numba", "statsmodels", "python_calamine"]))
import afim
y, x = afim.simulate(afim.arma(0.6, 0.3), 80, seed=1), afim.simulate(afim.arma(0.5), 80, seed=2)
for options in ({"method": "cls"}, {"exog": x}, {"xreg": x, "robust": True}, {"select": "aic"}):
    fit = afim.fit(y, (1, 0, 1), **options)
print(len(afim.forecast(afim.fit(y, model=fit), y, 3).values))
"""


def test_arima_and_model_files_need_no_extra():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False)
    assert done.stdout == "3\n", done.stderr

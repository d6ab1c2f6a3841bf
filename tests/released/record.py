"""Record the installed afim as released: `python tests/released/record.py NAME`.

The tests beside this file hold every later afim to each record.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import surface

import afim


def save_models(folder):
    """A model file from each estimator, and what each holds."""
    from statsmodels.tsa.api import ARIMA

    folder.mkdir()
    for name, line in surface.FITS.items():
        surface.command(f"fit {{examples}}/{line} -o {{folder}}/{name}.toml", folder=folder)
    results = ARIMA(afim.simulate(afim.arma(0.6, 0.3), 200, seed=1), order=(1, 0, 1)).fit()
    afim.from_statsmodels(results).save(folder / "statsmodels.json")
    models = {path.name: afim.load(path) for path in sorted(folder.iterdir())}
    return {
        name: {"keys": model.to_dict(), "equation": model.equation, "n": model.n}
        for name, model in models.items()
    }


def save_backend(folder):
    """SymPy's backend under another name, as a package of its own."""
    templates = Path(str(files("afim.templates") / "sympy"))
    shutil.copytree(templates / "integrands", folder / "released" / "integrands")
    for name in ("frame.j2", "linear.j2", "system.j2", "groebner.j2"):
        shutil.copyfile(templates / name, folder / "released" / name)
    source = (files("afim.backends.sympy") / "__init__.py").read_text(encoding="utf-8")
    renamed = source.replace('name="sympy",', f'name="released",\n    templates="{folder.name}",')
    (folder / "__init__.py").write_text(renamed, encoding="utf-8")


def record(folder):
    folder.mkdir()  # a record is never written twice
    save_backend(folder / "released_backend")
    found = {"models": save_models(folder / "models")}
    (folder / "sweeps").mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(folder):
        for name, line in surface.SWEEPS.items():
            surface.command(f"sweep {line} -j 1 -o sweeps/{name}")
        found |= {
            "names": surface.names(),
            "results": surface.results(),
            "flags": surface.flags(),
            "json": {line: surface.report_keys(line, scratch) for line in surface.REPORTS},
            "variables": {name: surface.template_variables(name) for name in surface.TEMPLATE_CASES},
            "sweeps": surface.SWEEPS,
        }
    for name, entries in found.items():
        lines = (f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(Path(__file__).absolute().with_name(sys.argv[1]))

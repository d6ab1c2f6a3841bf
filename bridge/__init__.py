"""Exact asymptotic Fisher information of time-series models.

The names in `__all__` are the public interface. Each is imported when first used, so that
`import afim` costs nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.2.0"

if _TYPE_CHECKING:
    from afim.adapters import from_statsmodels as from_statsmodels
    from afim.analysis.checking import Check as Check
    from afim.analysis.information.result import Information as Information
    from afim.analysis.planning.samplesize import SampleSize as SampleSize
    from afim.analysis.planning.samplesize import samplesize as samplesize
    from afim.analysis.spectra.measures import Spectrum as Spectrum
    from afim.analysis.spectra.measures import spectrum as spectrum
    from afim.api import check as check
    from afim.api import information as information
    from afim.codegen.scripts import script as script
    from afim.engines.runs import Run as Run
    from afim.engines.session import Session as Session
    from afim.errors import AfimError as AfimError
    from afim.errors import AfimWarning as AfimWarning
    from afim.errors import ConvergenceError as ConvergenceError
    from afim.errors import DataError as DataError
    from afim.errors import EngineError as EngineError
    from afim.errors import EngineTimeoutError as EngineTimeoutError
    from afim.errors import InputError as InputError
    from afim.errors import ModelError as ModelError
    from afim.errors import UnavailableError as UnavailableError
    from afim.errors import UnsupportedError as UnsupportedError
    from afim.estimation.carma.likelihood import log_likelihood as log_likelihood
    from afim.estimation.fitting import fit as fit
    from afim.estimation.result import Fit as Fit
    from afim.forecasting.forecasts import forecast as forecast
    from afim.forecasting.result import Forecast as Forecast
    from afim.model.constructors import arma as arma
    from afim.model.constructors import carma as carma
    from afim.model.constructors import equations as equations
    from afim.model.constructors import load as load
    from afim.model.constructors import loads as loads
    from afim.model.constructors import marma as marma
    from afim.model.constructors import state_space as state_space
    from afim.model.model import Model as Model
    from afim.pages.page import save_html as save_html
    from afim.simulation import simulate as simulate
    from afim.validation.benchmarks.benchmark import Benchmark as Benchmark
    from afim.validation.benchmarks.benchmark import bench as bench
    from afim.validation.comparison.comparing import Comparison as Comparison
    from afim.validation.comparison.comparing import compare as compare
    from afim.validation.inventory import Inventory as Inventory
    from afim.validation.inventory import list_backends as list_backends
    from afim.validation.sweeps.sweep import Sweep as Sweep
    from afim.validation.sweeps.sweep import sweep as sweep
else:  # hidden from type checkers, so that they still catch a misspelt name
    _NAMES = {
        "afim.validation.benchmarks.benchmark": ("Benchmark", "bench"),
        "afim.validation.comparison.comparing": ("Comparison", "compare"),
        "afim.validation.inventory": ("Inventory", "list_backends"),
        "afim.engines.runs": ("Run",),
        "afim.codegen.scripts": ("script",),
        "afim.engines.session": ("Session",),
        "afim.errors": (
            "AfimError",
            "AfimWarning",
            "ConvergenceError",
            "DataError",
            "EngineError",
            "EngineTimeoutError",
            "InputError",
            "ModelError",
            "UnavailableError",
            "UnsupportedError",
        ),
        "afim.adapters": ("from_statsmodels",),
        "afim.estimation.carma.likelihood": ("log_likelihood",),
        "afim.estimation.fitting": ("fit",),
        "afim.estimation.result": ("Fit",),
        "afim.analysis.information.result": ("Information",),
        "afim.forecasting.forecasts": ("forecast",),
        "afim.forecasting.result": ("Forecast",),
        "afim.simulation": ("simulate",),
        "afim.analysis.checking": ("Check",),
        "afim.api": ("check", "information"),
        "afim.model.constructors": ("arma", "carma", "equations", "load", "loads", "marma", "state_space"),
        "afim.model.model": ("Model",),
        "afim.pages.page": ("save_html",),
        "afim.analysis.planning.samplesize": ("SampleSize", "samplesize"),
        "afim.analysis.spectra.measures": ("Spectrum", "spectrum"),
        "afim.validation.sweeps.sweep": ("Sweep", "sweep"),
    }
    __all__ = sorted(name for names in _NAMES.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _NAMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'afim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

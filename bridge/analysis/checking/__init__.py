"""`afim.check`: its `analysis`, the public `result`, and the `report`."""

from afim.analysis.checking.analysis import CheckAnalysis
from afim.analysis.checking.result import Check, analysis_of

__all__ = ["Check", "CheckAnalysis", "analysis_of"]

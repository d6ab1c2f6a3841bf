"""The kinds of model. Each reads its own keys into a `Draft`, so later stages do not depend on the kind."""

from afim.model.kinds.carma import CarmaKind
from afim.model.kinds.equations import EquationsKind
from afim.model.kinds.kind import Kind
from afim.model.kinds.marma import MarmaKind
from afim.model.kinds.statespace import StateSpaceKind
from afim.model.kinds.varmax import VarmaxKind

KINDS: dict[str, type[Kind]] = {
    kind.name: kind for kind in (VarmaxKind, MarmaKind, CarmaKind, EquationsKind, StateSpaceKind)
}
"""The first is the default."""
ALIASES = dict.fromkeys(("ar", "ma", "arma", "arima", "sarima", "armax", "var", "varma"), "varmax")
ALIASES["state-space"] = "statespace"

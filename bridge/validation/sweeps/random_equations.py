"""Random models of the `equations` kind, with observed series y, latent variables x, and noises e and u."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Protocol

from flint import fmpq

from afim.algebra.scalars import decimal
from afim.analysis.spectral_density.density import RationalDensity
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.spectral_density.root_locations import RootLocations
from afim.errors import ModelError
from afim.model import roots
from afim.model.model import Model, form_of

_DIFFERENCES = ((1, -1), (1, -1), (1, 1), (1, -2, 1), (1, 1, 1), (1, 0, 0, 0, -1))
_MAX_ATTEMPTS = 60


class CoefficientSampler(Protocol):
    """The part of `random_models`' sampler that is needed here."""

    rng: Random
    sizes: dict[str, int]
    trait: str

    def number(self, percent: int) -> fmpq: ...
    def stable_coefficients(self, order: int, trait: str) -> list[fmpq]: ...


def random_equations_model(sampler: CoefficientSampler) -> Model:
    """Sample a valid model by rejection, weakening the coupling between equations as attempts fail."""
    for attempt in range(_MAX_ATTEMPTS):
        candidate = _EquationSampler(sampler, fmpq(1, 2 ** (attempt // 3)))
        try:
            model = candidate.model()
        except ModelError:  # feedback has made it explosive
            continue
        if candidate.has_intended_roots(model):
            return model
    raise ModelError(f"no valid model of this shape was found in {_MAX_ATTEMPTS} draws")


class _EquationSampler:
    """One attempt at a model. With the `singular` trait, `defect` is the cause of non-identifiability."""

    def __init__(self, sampler: CoefficientSampler, coupling_scale: fmpq) -> None:
        rng, sizes, trait = sampler.rng, sampler.sizes, sampler.trait
        self.rng, self.sizes, self.trait = rng, sizes, trait
        self.number, self.stable_coefficients = sampler.number, sampler.stable_coefficients
        self.coupling_scale = coupling_scale
        self.values: dict[str, fmpq] = {}
        self.noise: dict[str, str] = {}
        self.series = [f"y{k}" for k in range(1, sizes["n"] + 1)]
        self.hidden = [f"x{k}" for k in range(1, sizes["h"] + 1)]
        self.hidden_noises = min(sizes["e"], sizes["h"])
        defects = ["product", "sum", "unobserved"]
        if self.hidden_noises:
            defects.append("scale")
        self.defect = rng.choice(defects) if trait == "singular" else None
        # The first hidden variable is a trend, if a noise drives it. Otherwise all series are differenced.
        integrated = (self.hidden[:1] if self.hidden_noises else self.series) if trait == "integrated" else []
        self.differences = dict.fromkeys(integrated, rng.choice(_DIFFERENCES))

    def model(self) -> Model:
        equations = [self.observed_equation(k) for k in range(len(self.series))]
        equations += [self.hidden_equation(k) for k in range(len(self.hidden))]
        if self.defect == "unobserved":
            equations.append(f"idle[t] = {self.parameter('w', self.number(100))}*y1[t-1]")
        if len(self.noise) > 1 and self.rng.random() < 0.3:
            pair = ",".join(self.rng.sample(list(self.noise), 2))
            self.noise[pair] = self.parameter("c", self.number(100) / 2)
        values = {name: decimal(value) for name, value in self.values.items()}
        keys = {"observed": self.series, "equations": equations, "noise": self.noise, "parameters": values}
        return Model({"kind": "equations", **keys})

    def has_intended_roots(self, model: Model) -> bool:
        """Return whether the model has only the intended unit roots and, if square, is invertible."""
        form = form_of(model)
        if roots.unit_root_factor(form).degree() != sum(len(u) - 1 for u in self.differences.values()):
            return False
        if self.hidden_noises:
            return True
        transfer = RationalDensity(LagSystem(form))
        return all(
            part.side == "outside"
            for part in RootLocations(transfer).poles(1 / transfer.transfer_determinant)
        )

    def observed_equation(self, k: int) -> str:
        name, count = self.series[k], len(self.series)
        has_trait = k == 0 and not self.hidden
        terms = self.ar_terms(name, self.sizes["p"] if has_trait else self.rng.randint(0, 1), has_trait)
        if count > 1 and self.rng.random() < 0.5:
            other = self.series[(k + 1) % count]
            terms.append(f"{self.coupling(f'k{k + 1}')}*{self.lagged(other, self.rng.choice((0, 0, 1)))}")
        for j, variable in enumerate(self.hidden):
            if k == j % count:  # this loading sets the hidden variable's scale
                scale = (
                    f"{self.parameter('s', self.number(200))}*" if (j, self.defect) == (0, "scale") else ""
                )
                terms.append(f"{scale}{variable}[t]")
            elif self.rng.random() < 0.6:
                terms.append(f"{self.coupling(f'l{k + 1}_{j + 1}')}*{variable}[t]")
        noise = self.new_noise(f"e{k + 1}")
        ma = self.stable_coefficients(self.sizes["q"] if k == 0 else 0, "plain")
        terms += [f"{self.parameter(f'm{lag}', c)}*{noise}[t-{lag}]" for lag, c in enumerate(ma, 1)]
        return self.equation(name, [*terms, f"{noise}[t]"])

    def hidden_equation(self, j: int) -> str:
        name = self.hidden[j]
        terms = self.ar_terms(name, self.sizes["p"] if j == 0 else 1, j == 0)
        if j < self.hidden_noises:
            return self.equation(name, [*terms, f"{self.new_noise(f'u{j + 1}')}[t]"])
        k = self.rng.randrange(len(self.series))
        driver = self.rng.choice((f"e{k + 1}[t-1]", self.lagged(self.series[k], 1)))
        return self.equation(name, [*terms, f"{self.coupling(f'g{j + 1}')}*{driver}"])

    def equation(self, name: str, terms: Sequence[str]) -> str:
        return f"{self.lagged(name, 0)} = {' + '.join(terms)}"

    def ar_terms(self, name: str, order: int, has_trait: bool) -> list[str]:
        trait = self.trait if has_trait and self.trait != "singular" else "plain"
        coefficients = self.stable_coefficients(order, trait)
        return [
            f"{self.parameter(f'{name}_{lag}', -c)}*{self.lagged(name, lag)}"
            for lag, c in enumerate(coefficients, 1)
        ]

    def lagged(self, name: str, lag: int) -> str:
        """Return the text of a variable at a lag, differenced if the variable is integrated."""
        terms = []
        for total_lag, coefficient in enumerate(self.differences.get(name, (1,)), lag):
            if coefficient:
                sign = "-" if coefficient < 0 else "+"
                factor = f"{abs(coefficient)}*" if abs(coefficient) > 1 else ""
                time = f"t-{total_lag}" if total_lag else "t"
                terms.append(f"{sign} {factor}{name}[{time}]")
        text = " ".join(terms).removeprefix("+ ")
        return f"({text})" if len(terms) > 1 else text

    def new_noise(self, name: str) -> str:
        """Declare a white noise with a variance above 1, and return its name."""
        variance = self.parameter(f"var_{name}", 1 + abs(self.number(200)))
        if (name, self.defect) == ("e1", "sum"):
            variance += f" + {self.parameter('var_twin', abs(self.number(100)))}"
        self.noise[name] = variance
        return name

    def coupling(self, name: str) -> str:
        return self.parameter(name, self.number(100) * self.coupling_scale)

    def parameter(self, name: str, value: fmpq) -> str:
        """Declare a parameter and return its text. With the `product` defect, the first is a product."""
        if self.defect == "product" and not self.values:
            self.values = {name: value / 2, "twin": fmpq(2)}
            return f"twin*{name}"
        self.values[name] = value
        return name

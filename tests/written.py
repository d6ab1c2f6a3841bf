"""Small models as equations, each with something that a script could get wrong."""

import sympy
from linear import written

import afim
from afim.algebra import notation
from afim.codegen.systems import LAG, linear_system
from afim.model.model import form_of


def ar1(coefficient="phi", variance="v", **parameters):
    return written(f"y[t] = {coefficient}*y[t-1] + e[t]", noise={"e": variance}, **parameters)


SQUARE = {
    "ar1": lambda: ar1(phi=0.5, v=2),
    "arima": lambda: written("y[t] = y[t-1] + e[t] + m*e[t-1]", noise={"e": "v"}, m=0.4, v=3),
    "delayed": lambda: written(
        "a[t] = p*a[t-1] + e[t-1] + m*u[t-2]",
        "b[t] = k*a[t] + u[t]",
        observed=["b", "a"],
        noise={"e": "v", "u": 1, "e,u": "c"},
        **{"p": 0.5, "m": 0.25, "k": 2, "v": 2, "c": 0.5},
    ),
    "states": lambda: afim.state_space(
        design=[[1, "m"]],
        transition=[["p", 0], [1, 0]],
        selection=[[1], [0]],
        state_cov="s^2/(1 + p)",
        parameters={"p": 0.5, "m": "1/3", "s": 2},
    ),
    "variance": lambda: afim.arma(
        "a", covariance="v", exog={"coefficients": ["c"], "ar": [0.5]}, parameters={"a": 0.2, "c": 1, "v": 2}
    ),
    "traceless": lambda: written(
        "b[t] = p*b[t-1] + e[t]",
        "a[t] = k*b[t] + u[t]",
        observed=["a", "b"],
        noise={"e": 1, "u": "v"},
        p=0.5,
        k=0,
        v=2,
    ),
    "zero-lag": lambda: written(
        "a[t] = p*a[t-1] + k*b[t] + e[t]",
        "b[t] = a[t]/2 + u[t]",
        observed=["a", "b"],
        noise={"e": 1, "u": "v"},
        p=0,
        k=0.5,
        v=2,
    ),
    "signs": lambda: ar1("(-(-p*q) + 1/4)", "-(-2*q)", p=0.5, q=0.5),
    "unused": lambda: ar1(0.5, 1, idle=1),
    "symbolic-ar1": lambda: ar1(phi="phi", v="v"),
    "angle-zero": lambda: afim.arma("sin(w) + cos(w)/2", parameters={"w": 0}),
    "angle-ma": lambda: written("y[t] = 2*e[t] + cos(w)*e[t-1]", noise={"e": "v"}, w=-0.5, v=2),
}
"""Those whose transfer function is square and invertible."""

OTHERS = {
    "seasonal": lambda: afim.arma(0.5, seasonal={"period": 2, "ma": [0.25]}),
    "not-invertible": lambda: written("y[t] = e[t] + m*e[t-1]", noise={"e": "v"}, m=2, v=1),
    "two-walks": lambda: written(
        "a[t] = p*a[t-1] + e[t]",
        "b[t] = b[t-1] + u[t]",
        observed=["a", "b"],
        noise={"e": 1, "u": "v"},
        p=1,
        v=2,
    ),
    "symbolic-level": lambda: written(
        "y[t] = x[t] + e[t]", "x[t] = x[t-1] + u[t]", noise={"e": "s^2", "u": "q"}, s="s", q="q"
    ),
    "symbolic-loading": lambda: written(
        "y[t] = g*x[t] + e[t]", "x[t] = x[t-1]/2 - x[t-2]/4 + u[t]", noise={"e": "v", "u": 1}, g="g", v=1
    ),
    "angle-loadings": lambda: written(
        "y[t] = sin(-w)*e[t] + cos(2*w)*u[t-1] + u[t]", noise={"e": 1, "u": "v"}, w="x/2", v=2
    ),
    "angle-quotient": lambda: written("y[t] = e[t] + sin(w)/cos(w)*u[t]", noise={"e": "v", "u": 1}, w=1, v=2),
    "angle-cycle": lambda: written(
        "y[t] = 2*r*cos(w)*y[t-1] - r^2*y[t-2] + e[t]", noise={"e": "v"}, r=0.5, w=0.5, v=1, fixed=["r"]
    ),
    "angle-unit-cycle": lambda: written(
        "y[t] = c[t] + e[t]", "c[t] = 2*cos(1/2)*c[t-1] - c[t-2] + u[t]", noise={"e": "s", "u": "v"}, s=1, v=2
    ),
}


def as_equations(model):
    """A model of the ARMA families, written out with the same parameters in the same order."""
    form = form_of(model)
    names = {name: f"p{k}" for k, name in enumerate(form.parameters)} | {LAG: "L"}
    stated = linear_system(form)
    noises = [f"e{k}" for k in range(len(stated.covariance))]

    def side(row, series):
        entries = (sympy.Poly(notation.write(v, name=names.get, power="**"), sympy.Symbol("L")) for v in row)
        terms = (
            f"({c})*{x}[t-{lag}]"
            for p, x in zip(entries, series, strict=True)
            for (lag,), c in p.terms()
            if c
        )
        return " + ".join(terms).replace("t-0", "t")

    return afim.equations(
        [
            f"{side(a, stated.variables)} = {side(b, noises)}"
            for a, b in zip(stated.ar, stated.ma, strict=True)
        ],
        observed=stated.variables,
        noise={
            noises[r] if r == c else f"{noises[r]},{noises[c]}": str(value)
            for r, row in enumerate(stated.covariance)
            for c, value in enumerate(row[: r + 1])
        },
        parameters={
            names[name]: str(value) for name, value in zip(form.parameters, form.values, strict=True)
        },
    )

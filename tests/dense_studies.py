"""Random studies, and their information by the dense formula. Nothing here uses afim's algorithms.

The equations are run forward from far in the past, on the coefficients of every noise, unit effect and
diffuse start. That gives the mean and the covariance matrix of a whole unit.
"""

import math
import re
from random import Random

import numpy as np
from scipy.linalg import null_space

TERM = re.compile(r"(\w+)\[t(?:-(\d+))?\]")


def value_at(rule, t, rows):
    (shape, given), *_ = rule.items()
    if shape in ("step", "pulse", "ramp"):
        since = t - (int(float(given[:-1]) * rows / 100) + 1 if isinstance(given, str) else given)
        if shape == "pulse":
            return float(since >= 0 and since % rule.get("every", 10**9) == 0)
        if shape == "step":
            return float(since >= 0 and t <= rule.get("until", rows))
        return max(min(t, rule.get("until", t)) - (t - since) + 1, 0)
    if shape == "sine":
        return math.sin(2 * math.pi * t / given)
    if shape == "repeat":
        return given[(t - 1) % len(given)]
    return t**given if shape == "trend" else given if shape == "value" else given[max(t - 1, 0)]


def covariance_matrix(table, values):
    names = [name for name in table if "," not in name]
    entries = [
        [table.get(a if a == b else f"{a},{b}", table.get(f"{b},{a}", 0)) for b in names] for a in names
    ]
    return names, np.array([[eval(str(entry), {}, values) for entry in row] for row in entries]) + 0j


def unit_moments(keys, group, values, walks, burn_in):
    """The mean, covariance and diffuse effects of the observed values. Each equation is `w[t] = …`, and uses
    at time t only the variables of later equations. `walks` are the variables with a unit root at 1."""
    sample = keys["sample"]
    rows, inputs = group.get("rows", sample["rows"]), keys.get("inputs", {}) | group.get("inputs", {})
    noises, sigma = covariance_matrix(keys["noise"], values)
    effects, g = covariance_matrix(keys.get("unit_effects", {}), values)
    times = range(1 - burn_in, rows + 1)
    first_noise = 1 + len(effects) + len(walks)
    basis = np.eye(first_noise + len(times) * len(noises), dtype=complex)
    paths = {name: {} for name in (*noises, *(text.split("[")[0] for text in keys["equations"]))}
    for k, name in enumerate(walks):
        paths[name][-burn_in] = basis[1 + len(effects) + k]

    def at(name, t):
        return value_at(inputs[name], t, rows) if name in inputs else paths[name].get(t, 0 * basis[0])

    def silent(name, t):
        return at(name, t) if name in inputs else 0

    rights = [
        TERM.sub(lambda m: f"at('{m[1]}', t - {m[2] or 0})", text.split("=")[1]) for text in keys["equations"]
    ]
    codes = [compile(right.strip().replace("^", "**"), "", "eval") for right in rights]
    for step, t in enumerate(times):
        for k, name in enumerate(noises):
            paths[name][t] = basis[first_noise + step * len(noises) + k]
        for text, code in zip(keys["equations"][::-1], codes[::-1], strict=True):
            scope = values | {"t": t}
            constant = eval(code, {"at": silent}, scope | dict.fromkeys(effects, 0))
            whole = eval(code, {"at": at}, scope | dict(zip(effects, basis[1:], strict=False)))
            paths[text.split("[")[0]][t] = whole - constant + constant * basis[0]
    pattern = group.get("pattern", sample.get("pattern", "1"))
    cycles = {name: pattern if isinstance(pattern, str) else pattern[name] for name in keys["observed"]}
    seen = np.array(
        [
            paths[y][t]
            for t in range(1, rows + 1)
            for y, bits in cycles.items()
            if bits[(t - 1) % len(bits)] == "1"
        ]
    )
    z, diffuse, weights = np.split(seen[:, 1:], [len(effects), first_noise - 1], axis=1)
    weights = weights.reshape(len(seen), -1, len(noises))
    gamma = (weights @ sigma).reshape(len(seen), -1) @ weights.reshape(len(seen), -1).T
    return seen[:, 0], gamma + (z @ g @ z.T if effects else 0), diffuse.real


def information_factor(keys, walks=(), burn_in=110):
    """An R with RᵀR the information of the whole study, by complex steps."""
    values, sample, parts = keys["parameters"], keys["sample"], []
    for group in sample.get("groups", [{"units": sample.get("units", 1)}]):
        _, gamma, diffuse = unit_moments(keys, group, values, walks, burn_in)
        contrasts = null_space(diffuse.T).T if walks else np.eye(len(gamma))
        whiten = np.linalg.solve(np.linalg.cholesky(contrasts @ gamma.real @ contrasts.T), contrasts)
        columns = []
        for name, value in values.items():
            mean, gamma, _ = unit_moments(keys, group, values | {name: value + 1e-30j}, walks, burn_in)
            by_variance = (whiten @ gamma.imag @ whiten.T).ravel() / math.sqrt(2)
            columns.append(np.concatenate([whiten @ mean.imag, by_variance]) * 1e30)
        parts.append(math.sqrt(group["units"]) * np.array(columns).T)
    return np.vstack(parts)


def random_rule(random, rows):
    row = random.randint(1, rows)
    return random.choice(
        [
            {"step": row},
            {"step": "50%"},
            {"step": row, "until": row + 1},
            {"pulse": row},
            {"pulse": row, "every": 2},
            {"ramp": row},
            {"ramp": row, "until": row + 1},
            {"trend": random.randint(1, 2)},
            {"value": random.randint(0, 2)},
            {"repeat": [random.randint(-2, 2) for _ in range(random.randint(2, 3))]},
            {"sine": random.choice([3, 4, 5, 7.5])},
            {"values": [random.randint(-8, 8) / 4 for _ in range(rows)]},
        ]
    )


def random_study(seed):
    """The keys of a study, and its random walks. Short records, patterns, poor inputs, zeros and redundant
    parameters make about half of them singular."""
    random = Random(seed)
    rows, noise, effects, walks = random.randint(3, 9), {"e": "s"}, {}, []
    values = {"s": random.choice([0.5, 1.25]), "b": random.choice([0, 0.75, -1.5, 2])}

    def new(name, choices=(-0.5, 0.25, 0.375, 0.5)):
        values[name] = random.choice(choices)
        return name

    def maybe(chance, make):
        return make() if random.random() < chance else ""

    def effect(name, times=""):
        effects[name] = new(f"v{name}", (0.5, 1))
        return f" + {name}{times}"

    signal = f"b*u[t-{random.randint(0, 2)}]" + maybe(0.4, lambda: f" + {new('b2')}*u[t-3]")
    hidden = (
        f"w[t] = {signal}"
        + maybe(0.7, lambda: f" + {new('f')}*w[t-1]")
        + maybe(0.3, lambda: f" + {new('c')}")
    )
    hidden += maybe(0.2, lambda: f" + {new('f2', (-0.125, 0.125))}*w[t-2]") + maybe(0.3, lambda: effect("k"))
    if random.random() < 0.5:
        hidden += " + v[t]"
        noise |= {"v": new("q", (0.5, 2))} | ({"e,v": new("r", (0.25,))} if random.random() < 0.3 else {})
    output = "y[t] = " + maybe(0.15, lambda: f"{new('gain')}*") + "w[t] + e[t]"
    output += maybe(0.3, lambda: f" + {new('theta')}*e[t-1]") + maybe(0.4, lambda: f" + {new('m')}")
    output += maybe(0.25, lambda: effect("j", "*u[t]"))
    equations, observed = [output, hidden], ["y"]
    if random.random() < 0.3:
        noise["h"], walks = new("vh", (0.25, 1)), ["level"]
        equations[0] += " + level[t]"
        drive = maybe(0.5, lambda: f" + {new('drift')}") + maybe(0.3, lambda: f" + {new('push')}*u[t-1]")
        equations.append(f"level[t] = level[t-1] + h[t]{drive}")
    if random.random() < 0.3:
        noise["o"], shared = new("vo", (0.5,)), " + 2*level[t]" if walks and random.random() < 0.5 else ""
        equations.insert(0, f"x[t] = {new('load')}*w[t-1] + o[t]{shared}")
        observed.append("x")
    if len(effects) == 2:
        effects["k,j"] = new("ckj", (0.25,))

    def pattern():
        cycles = [random.choice(["1", "1", "10", "110", "011", "101"]) for _ in observed]
        return cycles[0] if random.random() < 0.5 else dict(zip(observed, cycles, strict=True))

    sample = {"rows": rows, "pattern": pattern(), "units": random.choice([1, 30])}
    if random.random() < 0.4:
        other = {"units": 7, "inputs": {"u": random_rule(random, rows)}, "pattern": pattern()}
        sample["groups"] = [{"units": sample.pop("units")}, other]
    keys = {"kind": "equations", "observed": observed, "equations": equations, "noise": noise}
    keys |= {"parameters": values, "inputs": {"u": random_rule(random, rows)}, "sample": sample}
    return keys | ({"unit_effects": effects} if effects else {}), walks

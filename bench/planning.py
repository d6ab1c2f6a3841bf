"""Planning by units: python bench/planning.py [STUDIES [PANEL ...]]

It prints the stepped wedge beside Hussey and Hughes' closed form, the CPU time of searches over units, and
the planned and simulated power of three panels, from STUDIES (400) simulated studies of each. If some
panels are named, it only simulates those.
"""

import math
import sys
import time
from pathlib import Path
from statistics import NormalDist

import afim

STUDIES = int(sys.argv[1]) if len(sys.argv) > 1 else 400
FOLDER = Path(__file__).parents[1] / "tests" / "studies"
NORMAL = NormalDist()
PANELS = {"stepped-wedge": "effect", "cross-lagged-panel": "c", "growth-curves": "gain"}


def load(name):
    return afim.load(FOLDER / f"{name}.toml")


def closed_form_power(clusters, effect=0.015, s=0.000475, tau2=0.000225, periods=5):
    """Hussey and Hughes (2007), with equally many clusters at each step."""
    each, steps = clusters / (periods - 1), range(1, periods)
    u, w, v = (
        sum(terms) for terms in zip(*((each * k, (each * k) ** 2, each * k**2) for k in steps), strict=True)
    )
    between = u**2 + clusters * periods * u - periods * w - clusters * v
    variance = clusters * s * (s + periods * tau2) / ((clusters * u - w) * s + between * tau2)
    return NORMAL.cdf(effect / math.sqrt(variance) - NORMAL.inv_cdf(0.975))


def stepped_wedge():
    finite = afim.samplesize(load("stepped-wedge"), power=0.8, vary="units", only="effect").finite
    clusters = next(n for n in range(4, 999) if closed_form_power(n) >= 0.8)
    print("stepped wedge     power of 24 clusters   clusters for 80%")
    print(f"closed form       {closed_form_power(24):20.4f} {clusters:18}")
    for title, keys in (("large-sample", finite["large_sample"]), ("Kenward-Roger", finite)):
        print(f"{title:17} {keys['delivered']['power']['effect']:20.4f} {keys['units']:18}")


def pilot(groups):
    """The growth curves, with groups of one unit that each have a dose of their own."""
    keys = load("growth-curves").to_dict()
    doses = ([t * (k % 2 + k / groups) for t in range(6)] for k in range(groups))
    keys["sample"]["groups"] = [{"units": 1, "inputs": {"dose": {"values": dose}}} for dose in doses]
    return afim.Model(keys)


def searches():
    models = {file.stem: afim.load(file) for file in sorted(FOLDER.glob("*.toml"))}
    models |= {
        f"stepped-wedge, effect {e}": load("stepped-wedge").substitute({"effect": e}) for e in (1e-4, 1e-6)
    }
    models["pilot of 100 groups"] = pilot(100)
    only = {"every-second-row": "variance", "one-sinusoid": ["s", "asymmetry"]}
    afim.samplesize(load("controlled-series"), power=0.8, vary="units").to_dict()  # the imports
    print(f"\n{'80% power for everything':32} {'units':>14}  binding    CPU seconds")
    for name, model in models.items():
        start = time.process_time()
        finite = afim.samplesize(model, power=0.8, vary="units", only=only.get(name)).finite
        print(f"{name:32} {finite['units']:14,}  {finite['binding']:10} {time.process_time() - start:11.2f}")


def simulations(names):
    print(f"\n{STUDIES} studies each: power is within {98 / math.sqrt(STUDIES):.1f} points by chance")
    for name in names:
        quantity, start = PANELS[name], time.process_time()
        plan = afim.samplesize(load(name), power=0.8, vary="units", only=quantity, simulate=STUDIES)
        keys, seconds = plan.simulation, time.process_time() - start
        print(
            f"\n{name}, {keys['units']} units for {quantity}: {keys['failed']} fits failed, {seconds:.0f} s"
        )
        print(f"{'':10} planned  simulated    size")
        for parameter, result in keys["per_parameter"].items():
            size = "" if result["size"] is None else f"{result['size']:.1%}"
            print(
                f"{parameter:10} {result['planned_power']:7.1%} {result['power']:10.1%} {size:>7}", flush=True
            )


if __name__ == "__main__":
    if not sys.argv[2:]:
        stepped_wedge()
        searches()
    if STUDIES:
        simulations(sys.argv[2:] or PANELS)

"""SciPy's Lyapunov solver against exact matrices of hard models: python bench/against.py

It prints the time and this process's peak memory for two sizes, to show that the memory does not grow.
"""

import resource
import runpy
import time
import warnings
from pathlib import Path

import afim


def main():
    information = runpy.run_path(Path(__file__).parents[1] / "examples" / "lyapunov.py")["information"]
    warnings.simplefilter("ignore")
    print("| Models | Time | Peak memory | Within 1e-8 |\n|---|---|---|---|")
    for count in 1_000, 4_000:
        start = time.perf_counter()
        result = afim.sweep(random=count, against=information)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {count:,} | {time.perf_counter() - start:.1f} s | {memory:.0f} MB | "
            f"{result.against['agreeing']:,} |"
        )


if __name__ == "__main__":
    main()

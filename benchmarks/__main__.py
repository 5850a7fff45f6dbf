import importlib
import sys

from fits.fluids import prefer_fast_start

# Each is a module with `measure() -> list[Figure]`.
BENCHMARKS = ("startup", "reading", "whole_run", "study", "fitting", "logging_rate", "watching")


def main() -> None:
    prefer_fast_start()
    print("| what | measured | baseline | target | met |\n|---|---|---|---|---|")
    missed = False
    for name in sys.argv[1:] or BENCHMARKS:
        for figure in importlib.import_module(f"benchmarks.{name}").measure():
            cells = (figure.what, figure.measured, figure.baseline, figure.target)
            print(f"| {' | '.join(cells)} | {'yes' if figure.met else 'NO'} |", flush=True)
            missed |= not figure.met
    sys.exit(missed)


if __name__ == "__main__":
    main()

"""Runs the studies on all cores, and prints Markdown tables.

Arguments choose studies by the start of their name.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from trendtools.parallel import count_cores

# Each has `tables(pool)`, which yields study.Table.
STUDIES = (
    "trend_limits",
    "trend_power",
    "trend_slope",
    "trend_seasons",
    "trend_warnings",
    "trend_questions",
    "readings",
    "grid",
    "breaks",
    "arfit",
    "mixheight",
    "seasonal",
)


def main():
    if unknown := [one for one in sys.argv[1:] if not any(s.startswith(one) for s in STUDIES)]:
        sys.exit(f"the studies are {', '.join(STUDIES)}, not {', '.join(unknown)}")
    # The processes fill the cores, so threads of BLAS would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in STUDIES:
        if name.startswith(tuple(sys.argv[1:] or [""])):
            study = import_module(f"{__package__}.{name}")
            with ProcessPoolExecutor(count_cores()) as pool:
                for table in study.tables(pool):
                    print(f"## {name}: {table.markdown()}\n", flush=True)


if __name__ == "__main__":
    main()

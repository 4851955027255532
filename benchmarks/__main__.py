"""`python -m benchmarks [NAME ...]` prints each benchmark's table as Markdown."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

PLANNING = (
    "allocation",
    "search",
    "peers",
    "unseen",
    "scale",
    "bound",
    "channels",
    "terrain",
    "turns",
    "aircraft",
    "areas",
    "coverage",
    "wifi",
    "maps",
    "airspace",
    "published",
)
NAMES = (*PLANNING, "simulator", "verdict", "sampling", "memory", "sweep", "startup")

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    for name in chosen:
        module = import_module(
            f"benchmarks.{'planning' if name in PLANNING else 'simulation'}.{name}"
        )
        print(f"\n## {name}\n")
        with threadpool_limits(1):
            module.main()

"""`python -m sim.run SCENARIO` is `uavrelay run SCENARIO`."""

import sys

from sim.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])

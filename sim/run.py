"""`python -m sim.run SCENARIO` is `uavrelay run SCENARIO`."""

import sys

from sim.launch import launch

if __name__ == "__main__":
    launch(["run", *sys.argv[1:]])

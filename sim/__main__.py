"""`python -m sim VERB` is `uavrelay VERB`."""

import sys

from sim.launch import launch

if __name__ == "__main__":
    launch(sys.argv[1:])

"""`python -m sim VERB` is `uavrelay VERB`."""

from sim.cli import main

if __name__ == "__main__":
    main()

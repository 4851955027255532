"""What a sweep's scenarios should be warned of. Its points keep only their figures."""

from optimizer.channel.limits import gas_and_rain
from scenarios.unused import unused_keys, unused_warnings
from sim.sweeps.grid import Grid

SIMULATED = ("simulation.", "traffic.", "events", "terrain.error_m")
MOST_OF_THE_WORLD = 5


def cautions(grid: Grid, simulate: bool, in_own_channel: bool) -> tuple[str, ...]:
    """A key is unused only if no point uses it."""
    of_the_world: dict[str, None] = {}
    unused: dict[str, str] = {}
    never_used: set[str] | None = None
    for scenario in grid.scenarios():
        of_the_world |= dict.fromkeys(gas_and_rain(scenario))
        of_the_world |= dict.fromkeys(scenario.ground.warnings if scenario.ground else ())
        unused |= unused_keys(scenario, in_own_channel)
        here = set(unused_keys(scenario, in_own_channel, even_default=True))
        never_used = here if never_used is None else never_used & here
    unused = {key: reason for key, reason in unused.items() if key in (never_used or ())}
    if not simulate:
        unused |= {key: "nothing is simulated" for key in grid.axes if key.startswith(SIMULATED)}
    return *list(of_the_world)[:MOST_OF_THE_WORLD], *unused_warnings(unused)

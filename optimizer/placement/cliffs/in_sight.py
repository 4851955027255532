"""Which pairs to give up, if the fleet cannot see every site.

A max-min plan shares the harm out, and may leave nearly all sites behind a ridge in order to help
the worst. So the search also notes the placement that had the most pairs in sight.
"""

from collections.abc import Iterator

import numpy as np

from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.layouts.base import Layout
from optimizer.terrain.relief import CUT_OFF_DB, MOST_NAMED
from scenarios.arrays import Floats
from scenarios.errors import listed


class MostInSight:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._fewest_lost = list(range(len(layout.weights)))

    def note(self, positions_m: Floats) -> None:
        self._fewest_lost = min(self._fewest_lost, self._lost(positions_m), key=len)

    def _lost(self, positions_m: Floats) -> list[int]:
        """The pairs all of whose routes have a link that is well behind a ridge."""
        from scipy.sparse.csgraph import connected_components

        layout = self._layout
        clear = layout.flat.gains(layout.place.above_sea_m(positions_m))
        up, down, air = (
            free - gain <= CUT_OFF_DB * NATS_PER_DB
            for free, gain in zip(clear, layout.gains(positions_m), strict=True)
        )
        group = connected_components(air, directed=False)[1]
        return np.flatnonzero(~((up @ (group[:, None] == group)) & down).any(axis=1)).tolist()

    def advice(self, best_m: Floats) -> Iterator[str]:
        pairs, lost = self._layout.scenario.pairs, self._fewest_lost
        if 0 < len(lost) < len(self._lost(best_m)):
            names = [
                f"pair {pair + 1}" + (f" ({name})" if name else "")
                for pair in lost
                for name in [pairs[pair].name or pairs[pair].source_name]
            ]
            yield (
                f"This fleet could keep {len(pairs) - len(lost)} of the {len(pairs)} pairs within "
                f"reach by giving up {listed(names, most=MOST_NAMED)}. "
                f"To do so, plan again without {'them' if len(lost) > 1 else 'it'}."
            )

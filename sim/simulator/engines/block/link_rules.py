"""What one link does in one slot, for both of the block engine's loops."""

from optimizer.compiled import inner
from sim.simulator.network.queues import Wiring


@inner
def part_for(wiring: Wiring, node: int, link: int, left: int) -> int:
    """A link's part of what its node has left to split, after the earlier links."""
    return left if link + 1 == wiring.first_link[node + 1] else int(left * wiring.share[link])


@inner
def send(
    held: int, block: int, failures: int, rate: int, decoded: bool, max_retries: int
) -> tuple[int, int, int]:
    """Returns what leaves the link's queue, and its block and failures after."""
    if block == 0:
        block = min(held, rate)
    if not decoded and block > 0 and failures < max_retries:
        return 0, block, failures + 1
    return block, 0, 0

"""Networks in which what Wi-Fi carries is known, and Bianchi's model of senders that contend."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

import optimizer
import scenarios
from benchmarks.cases.turns import WIFI
from optimizer import Plan

PACKET_BYTES = 1472
STEADY = WIFI | {
    "radio.reuse": False,
    "radio.noise_dbm_per_hz": -167,
    "radio.source_power_dbm": 20,
    "radio.antenna_height_m": 10,
    "uavs.power_dbm": 20,
    "channel.reference_gain_db": -40,
    "channel.path_loss_exponent": 2,
    "channel.quantile": "none",
    "traffic.packet_bytes": PACKET_BYTES,
}
# One packet in a frame of MCS 7 and an ACK at 24 Mbit/s, with the timing of 802.11n.
ONE_FRAME_AT_A_TIME = (
    "--manager=ConstantRate",
    "--ns3::ConstantRateWifiManager::DataMode=HtMcs7",
    "--ns3::WifiMac::BE_MaxAmpduSize=0",
    "--slot_us=9",
)
SLOT_US, SIFS_US, ACK_US, AIFS_US = 9, 16, 28, 43
FRAME_US = 36 + 4 * math.ceil((8 * (PACKET_BYTES + 8 + 20 + 8 + 30) + 22) / 260)
WINDOW, DOUBLINGS = 16, 6


def ring(senders: int, radius_m: float, relayed: bool = False, **changes: Any) -> Plan:
    """Senders round a hub. A relay hovers over the hub; without one, they send to it directly."""
    angles = [2 * math.pi * sender / senders for sender in range(senders)]
    sources = [[radius_m * math.cos(angle), radius_m * math.sin(angle)] for angle in angles]
    data = {
        "pairs": [{"source": source, "destination": [0, 0]} for source in sources],
        "uavs": {"count": int(relayed)},
        "radio": {"direct_links": not relayed},
    }
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    scenario = scenarios.from_dict(data, STEADY | keys)
    return optimizer.allocate(scenario, [[0, 0, 60]] if relayed else [])


def crowd(pairs: int) -> Plan:
    """Pairs with ends of their own, all within 300 m, and one relay over them."""
    ends_m = np.random.default_rng(0).uniform(0, 300, (pairs, 2, 2)).tolist()
    listed = [{"source": source, "destination": destination} for source, destination in ends_m]
    scenario = scenarios.from_dict({"pairs": listed, "uavs": {"count": 1}}, STEADY)
    return optimizer.allocate(scenario, [[150, 150, 60]])


def bianchi_bps(senders: int, doublings: int = DOUBLINGS) -> float:
    """The total of saturated senders that all hear each other (IEEE JSAC 18(3), 2000)."""

    def sends(collides: float) -> float:
        """The chance that a sender uses a slot."""
        stages = sum((2 * collides) ** stage for stage in range(doublings))
        return 2 / (1 + WINDOW + collides * WINDOW * stages)

    chance = sends(brentq(lambda p: 1 - (1 - sends(p)) ** (senders - 1) - p, 0, 1))
    idle, success = (1 - chance) ** senders, senders * chance * (1 - chance) ** (senders - 1)
    # A collision lasts as long as a success: the senders wait for the ACK, and the others an EIFS.
    busy_us = FRAME_US + SIFS_US + ACK_US + AIFS_US
    return float(1e6 * success * 8 * PACKET_BYTES / (idle * SLOT_US + (1 - idle) * busy_us))

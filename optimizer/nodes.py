"""Nodes are named S1, U2, D3: their kind, and their number from 1. Only this file reads a name."""

from enum import StrEnum


class Kind(StrEnum):
    SOURCE = "S"
    UAV = "U"
    DESTINATION = "D"


def kind_of(name: str) -> Kind:
    return Kind(name[0])


def index_of(name: str) -> int:
    """From 0: among the UAVs, or among the pairs."""
    return int(name[1:]) - 1

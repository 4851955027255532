"""Nodes are named S1, U2, D3: their kind, and their number from 1. Only this file reads a name."""

from enum import StrEnum


class Kind(StrEnum):
    SOURCE = "S"
    UAV = "U"
    DESTINATION = "D"


_KINDS = {kind.value: kind for kind in Kind}  # several times as fast as calling the enum


def kind_of(name: str) -> Kind:
    return _KINDS[name[0]]


def index_of(name: str) -> int:
    """From 0: among the UAVs, or among the pairs."""
    return int(name[1:]) - 1

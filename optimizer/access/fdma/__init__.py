"""The paper's way of sharing the air."""

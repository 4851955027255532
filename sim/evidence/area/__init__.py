"""Whether the share of an area that was predicted, and the one that was planned, came true."""

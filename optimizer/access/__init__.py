"""Ways of sharing the air."""

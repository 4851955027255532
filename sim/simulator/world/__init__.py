"""What surrounds the radios: where the nodes are, their channel, and its lasting errors."""

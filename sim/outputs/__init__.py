"""All that is written out for people and for other programs."""

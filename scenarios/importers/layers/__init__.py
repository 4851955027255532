"""From a file of places, in whichever format, to its features."""

"""The built-in channel models, and the fading law that they share."""

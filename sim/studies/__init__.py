"""Many plans at once: comparisons, fleet sizing and the paper's experiments."""

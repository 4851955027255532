"""Many runs at once: comparisons, the paper's experiments, sweeps and fleet sizing."""

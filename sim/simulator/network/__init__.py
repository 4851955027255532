"""The simulated network: its graph, channels, traffic, queues and failures."""

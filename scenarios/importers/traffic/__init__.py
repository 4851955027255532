"""Traffic traces: from a table of packets, or a capture, to each pair's arrivals."""

"""Two ways to advance the queues by a stretch of slots, which give the same bits."""

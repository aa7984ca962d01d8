"""Each person's analyses: run by a worker when their data changes, and stored."""

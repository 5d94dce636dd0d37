"""Lee–Carter, by each way of fitting it."""

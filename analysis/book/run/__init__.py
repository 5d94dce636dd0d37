"""From jobs to executed notebooks: kernels, the cache, the schedule and the cluster."""

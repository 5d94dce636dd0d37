"""Policy records, and the deaths and exposures that they add up to."""

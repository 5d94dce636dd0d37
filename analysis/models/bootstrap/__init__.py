"""Parameter risk, measured by fitting again to resampled deaths."""

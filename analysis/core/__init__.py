"""Private: errors, settings, seeds, validation and numerics, for every other folder."""

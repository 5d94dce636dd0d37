"""The chapter on the ensemble."""

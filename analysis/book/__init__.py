"""Private: the study file, and its way through notebooks and a renderer to an edition."""

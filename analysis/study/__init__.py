"""Private: the study file, its inputs, and the way from them to results and tables."""

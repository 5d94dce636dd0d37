"""Functional data models: a smooth curve for each year, and its principal components."""

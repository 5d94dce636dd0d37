"""Checks of deaths and exposures that were read."""

"""Private: readers and validation of deaths, exposures, policy records and reference tables."""

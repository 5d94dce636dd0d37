"""The figures of `analysis.plot`."""

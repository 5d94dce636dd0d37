"""Private: mortality models over shared solvers, with their forecasts and bootstrap."""

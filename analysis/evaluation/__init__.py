"""Private: diagnostics, backtests, scores, the ensemble and the recommendation."""

"""Private: old-age closure, life expectancy, annuities, loadings and exports."""

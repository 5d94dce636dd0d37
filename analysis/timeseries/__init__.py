"""Private: random walks, ARIMA, breaks, shock years, trend and unit-root tests."""

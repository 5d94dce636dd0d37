"""The methods behind the profession’s standard projections, fitted to a study’s own data."""

"""How well a model forecasts, by the protocols that docs/recommendation.md describes."""

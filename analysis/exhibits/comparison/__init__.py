"""The chapter that compares a country's models."""

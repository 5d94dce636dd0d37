"""Graduated crude rates, for the models that start from them."""

"""Nolfi's models, in which a base table decays along a curve."""

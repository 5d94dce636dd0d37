"""The model `ensemble`: the blend that mortbook recommends by default."""

"""Numerical building blocks: difference penalties, kernels, deviance and penalised IRLS."""

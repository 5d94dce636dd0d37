"""The chapter on one family of models."""

"""Private: a portfolio's mortality on top of its population's."""

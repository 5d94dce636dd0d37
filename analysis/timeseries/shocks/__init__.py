"""Years of exceptional mortality: finding them, and treating them."""

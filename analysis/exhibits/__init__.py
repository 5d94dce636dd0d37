"""Private: figures, tables and computed prose, each with the numbers behind it."""

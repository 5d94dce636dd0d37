"""What a table costs: liabilities, the change from the table in use, and assumptions' prices."""

"""What a table costs: liabilities, the change from the table in use, and each assumption's price."""

"""The pensions of a membership: their value, cash flows and uncertainty."""

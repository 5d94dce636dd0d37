"""The chapter on what a table costs. Each function takes `Costs`, so any chapter can use it."""

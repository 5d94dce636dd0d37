"""The chapter on the recommended table."""

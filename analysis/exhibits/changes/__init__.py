"""The chapter on what changed since the previous edition."""

"""Finding files, and opening any container as grids of cells."""

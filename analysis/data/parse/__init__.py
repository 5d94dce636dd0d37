"""From a grid of cells, whatever its layout, to labelled numbers."""

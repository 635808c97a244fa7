"""From a grid of cells to events."""

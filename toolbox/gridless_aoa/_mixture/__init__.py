"""The mixture model, in which each time-frequency cell belongs to one source."""

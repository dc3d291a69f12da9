"""Faults in the model of an array that the data can name. Each would pass for more sources."""

"""Whole channels: their paths, from the response over antennas, tones and times."""

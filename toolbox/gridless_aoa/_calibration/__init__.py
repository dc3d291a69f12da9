"""Calibration: from recordings to an array that explains them."""

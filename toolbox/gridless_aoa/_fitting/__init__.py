"""What all methods share: least squares, tests against noise, and error bars."""

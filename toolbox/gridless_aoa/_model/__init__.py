"""What is measured and by what: arrays, lattices, steering vectors and data."""

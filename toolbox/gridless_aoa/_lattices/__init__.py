"""Lattices under sensor positions, their subarrays, and Toeplitz matrices over them."""

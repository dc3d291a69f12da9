"""Least-squares fitting of sources: scan, refine, search and count."""

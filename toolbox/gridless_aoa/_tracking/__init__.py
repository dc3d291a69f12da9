"""Following sources from frame to frame."""

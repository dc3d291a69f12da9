"""Where a source can be, and how its place is reported."""

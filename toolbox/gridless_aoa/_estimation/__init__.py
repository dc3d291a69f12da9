"""From a call to its result: the entry points, their diagnostics and the result types."""

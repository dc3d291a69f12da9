"""The built-in methods, one idea a file."""

"""What an array and a solver can do: scenes, bounds, resolvability and validation."""

"""What an array can do: scenes, bounds and resolvability."""

"""The plugin system: interfaces, the types that pass through them, and the registry."""

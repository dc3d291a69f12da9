"""From names to plugins, with their options. It knows only the base class."""

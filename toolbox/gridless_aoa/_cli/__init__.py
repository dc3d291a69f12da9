"""The ``aoa`` command."""

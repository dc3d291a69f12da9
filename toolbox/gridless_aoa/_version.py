"""The installed release."""

import importlib.metadata

__version__ = importlib.metadata.version("gridless-aoa")

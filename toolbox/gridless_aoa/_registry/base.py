"""What all kinds of plugin share."""

from __future__ import annotations


class Plugin:
    """The base of the kinds. A plugin subclasses its kind, not this."""

    name: str
    """What users select the plugin by. It is unique within a kind."""

    def unavailable_reason(self) -> str | None:
        """Say what is missing and how to get it, or return None if the plugin can run.

        Every listing calls this, so it should import nothing heavy.
        """
        return None

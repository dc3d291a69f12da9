"""A warning: a sentence for people, with a code for programs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class Notice(str):
    """One of a result's ``warnings``. It is a string: the sentence.

    Attributes
    ----------
    code
        Names the kind of warning. The sentence may change between releases, but the code does not.
    doubt
        True if it puts the count or a direction in doubt, and False for a remark.
    """

    code: str
    doubt: bool

    def __new__(cls, code: str, sentence: str, doubt: bool = True) -> Notice:
        notice = super().__new__(cls, sentence)
        notice.code, notice.doubt = code, doubt
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, str(self), self.doubt)


def remark(code: str, sentence: str) -> Notice:
    """Return a warning that casts no doubt."""
    return Notice(code, sentence, doubt=False)


def coded(
    warnings: Iterable[str], code: str = "other", *, doubt: bool = True
) -> tuple[Notice, ...]:
    """Give a code to the sentences that have none, such as a plugin's."""
    return tuple(w if isinstance(w, Notice) else Notice(code, w, doubt) for w in warnings)

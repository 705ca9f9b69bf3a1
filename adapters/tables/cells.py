"""Cells as a file holds them, before anything is known of their columns."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

# Only a workbook gives a float: a number whose decimal mark is not in doubt.
Cell = str | float
# A row, with the line on which it starts.
Record = tuple[int, Sequence[Cell]]

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
# East Asian keyboards type wide forms of the ASCII characters.
_NARROWED = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_PLAINLY = _INVISIBLE | _NARROWED
# How a CSV file tells Excel to keep leading zeros, and not to run text as a formula.
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([-=+@].*)""")


@dataclass(frozen=True)
class Layout:
    """One way to see a file as rows: with one separator, or as one sheet."""

    records: Callable[[], Iterator[Record]]
    separator: str | None = None
    sheet: str | None = None


def clean(cell: Cell) -> str:
    """A cell's text, on one line and without stray or invisible spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_PLAINLY))
    text = " ".join(cell.split())
    kept = text.startswith(("=", "'")) and _KEPT_AS_TEXT.fullmatch(text)
    return "".join(kept.groups("")) if kept else text


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and with no control character left in it."""
    text = clean(cell)
    return repr(text if len(text) <= 50 else f"{text[:47]}...")


def as_text(text: str) -> str:
    """Text for a CSV file, in which only an apostrophe keeps it from being run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text

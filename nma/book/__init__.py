"""The book of trades, and the step that carries it from one month to the next."""

from nma.book.book import Book
from nma.book.inheritance import (
    Inheritance,
    Recommendation,
    UnpublishedError,
    first_book,
    inherit,
    volume_scale,
)
from nma.book.step import Desk, Market

__all__ = [
    "Book",
    "Desk",
    "Inheritance",
    "Market",
    "Recommendation",
    "UnpublishedError",
    "first_book",
    "inherit",
    "volume_scale",
]

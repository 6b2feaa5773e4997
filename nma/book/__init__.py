"""The book of trades, and the desk that carries it from one month to the next."""

from nma.book.bank_files import Advice, PublishedBook, find_stale
from nma.book.book import Book
from nma.book.desk import Desk, Market
from nma.book.opening import OpeningBook, UnpublishedError, first_book, inherit, volume_scale

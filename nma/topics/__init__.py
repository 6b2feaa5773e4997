"""The figures of a month, by topic. Each module computes, checks and tables its topic.

A topic has two functions of the ``SolvedMonth``: one gives its tables by name, each a frame with the units of
its columns, and one yields its findings. ``month_results`` gathers them. The module of the same name in
``nma.reports`` shows the topic.
"""

from nma.topics.month import SolvedMonth
from nma.topics.results import month_results

__all__ = ["SolvedMonth", "month_results"]

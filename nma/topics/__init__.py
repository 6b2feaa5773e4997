"""The figures of a month, by topic. Each module computes, checks and tables its topic.

From the ``SolvedMonth``, a topic gives its tables by name, each a frame with the units of its columns, and
yields its findings. ``month_results`` gathers them. The module of the same name in ``nma.reports`` shows it.
"""

from nma.topics.month import SolvedMonth
from nma.topics.results import month_results

"""Check that the data is good enough for a run.

``curve`` and ``series`` state what is expected of the months that the run uses. ``suite`` has Great
Expectations judge those expectations.
"""

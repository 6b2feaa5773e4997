"""Plan the monthly trades of a non-maturing account."""

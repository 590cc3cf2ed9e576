"""Outer joins and S3, where Deephaven's scripts look for them."""

"""Outer joins and S3, where Deephaven's scripts look for them."""

from transept._core import missing

missing.declare(globals())

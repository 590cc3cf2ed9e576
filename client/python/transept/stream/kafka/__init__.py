"""Kafka topics as live tables. See `consumer`."""

from transept._core import missing

missing.declare(globals())

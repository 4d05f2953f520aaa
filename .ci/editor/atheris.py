"""Stands in for the fuzzer of tests/fuzz.py, which does not install on every platform."""

from typing import Any


def __getattr__(name: str) -> Any: ...

"""Calling the product over HTTP, in process."""

from config.testing import Api

__all__ = ["Api"]

"""The evaluation routes of the OpenID AuthZEN Authorization API 1.0."""

from .views import configuration

__all__ = ["configuration"]

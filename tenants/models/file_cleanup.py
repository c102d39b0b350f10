"""The list of stored files that a purge has yet to delete."""

from django.db import models


class Leftover(models.Model):
    """A purged tenant's file that is yet to be deleted. No transaction covers a storage."""

    field = models.TextField()  # app_label.Model.field, whose storage holds it; "" for the default
    name = models.TextField()

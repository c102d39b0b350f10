"""The permissions of the aggregates app. A record's own are `<Domain>.<Action>`."""

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from ..access import register_permission, registered_permissions
from .domain_names import is_reserved, typed_models

register_permission("Data.Share", _("Copy records of any domain into or out of a bridge"))

register_permission("Asset.List", _("List files"))
register_permission("Asset.Get", _("Download files"))
register_permission("Asset.Create", _("Upload files"))
register_permission("Asset.Delete", _("Delete files"))

_ACTIONS = {
    "List": _("List {}"),
    "Get": _("Read {}, with their history"),
    "Create": _("Create {}"),
    "Update": _("Change {}"),
    "Delete": _("Delete {}"),
    "Share": _("Copy {} into or out of a bridge"),
}


def _register_for_models() -> None:
    """So that a group's page offers them. A project's own declaration of one stands."""
    declared = {permission.name for permission in registered_permissions()}
    for domain, model in typed_models().items():
        for action, text in () if is_reserved(domain) else _ACTIONS.items():
            if (name := f"{domain}.{action}") not in declared:
                register_permission(name, format_lazy(text, model._meta.verbose_name_plural))


_register_for_models()

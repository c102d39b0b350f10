"""The permissions of the aggregates app. A record's own are `<Domain>.<Action>`."""

from django.utils.translation import gettext_lazy as _

from ..access import register_permission

register_permission("Data.Share", _("Copy records of any domain into or out of a bridge"))

register_permission("Asset.List", _("List files"))
register_permission("Asset.Get", _("Download files"))
register_permission("Asset.Create", _("Upload files"))
register_permission("Asset.Delete", _("Delete files"))

"""The error of the adoption operations, and the checks that they share."""

from django.core.management import CommandError
from django.db.migrations.state import ProjectState
from django.db.models import QuerySet

SHOWN_KEYS = 5


class AdoptionError(CommandError):
    """Stops a migration, which is then rolled back. `migrate` prints the message in one line."""


def refuse_if_any(rows: QuerySet, fault: str, advice: str) -> None:
    """Raise an AdoptionError that names the first few of these rows, if there are any."""
    if count := rows.count():
        keys = rows.order_by("pk").values_list("pk", flat=True)[:SHOWN_KEYS]
        shown = ", ".join(map(str, keys)) + (", ..." if count > SHOWN_KEYS else "")
        raise AdoptionError(
            f"{rows.model._meta.label} has {count} row{'s' * (count > 1)} {fault} "
            f"(primary key {shown}). {advice}"
        )


def find_model(state: ProjectState, app_label: str, name: str) -> tuple[str, str]:
    """The app and the model that "model" or "app.Model" means in this app's migration."""
    label, _dot, model = name.rpartition(".")
    label, model = label or app_label, model.lower()
    if (label, model) not in state.models:
        raise AdoptionError(
            f"The app {label} has no model {model!r} at this point. If another app's migration "
            "creates it, add that one to the dependencies."
        )
    return label, model

"""The base of pages that change something, with their confirmation step."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import EMPTY_VALUES
from django.db import transaction
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from ...errors import Refusal
from ...models import Tenant
from .extensions import Slot, parts_in
from .fields import PartnerField
from .navigation import Frame
from .pages import Page
from .parts import Panel, Text, present


class Confirmation:
    """Another app's part in the pages that define `affected_tenants()`."""

    def __init__(self, page: "FormPage") -> None:
        self.page = page

    def panel(self) -> Panel | None:
        """Shown above the button. `page.rehearsal()` tells what the change would do."""
        return None

    def fields(self) -> dict[str, forms.Field]:
        """Asked after `panel()` when the page is shown, and without it when the form is sent."""
        return {}

    def around(self, data: dict[str, Any]) -> AbstractContextManager[object]:
        """Entered around `perform`, in its transaction, with the values of `fields()`."""
        return nullcontext()


class FormPage(Page):
    """GET shows the form, and what will happen. POST calls `perform`, which calls a service."""

    template_name = "tenantry/form.html"
    form_class: type[forms.BaseForm] = forms.Form
    submit: Text = ""
    success: Text = ""
    destructive = False
    one_click = False  # a link to it posts at once
    field_names: dict[str, str] = {}  # a refusal's field: the form's, where they differ

    data: dict[str, Any]  # the cleaned values, once there are any

    def get_initial(self) -> dict[str, Any]:
        """The form's initial values."""
        return {}

    def get_form_kwargs(self) -> dict[str, Any]:
        """More keyword arguments for `form_class`."""
        return {}

    def adjust_form(self, form: Any) -> None:
        """Set choices, or drop fields."""

    def consequences(self) -> Iterable[Text]:
        """What will happen, a sentence each."""
        return ()

    def perform(self, data: dict[str, Any]) -> Any:
        """Make the change by calling a service. A Refusal that it raises is shown on the form."""
        raise NotImplementedError

    def success_message(self, result: Any) -> Text:
        """The message after a change. By default it is `success`."""
        return self.success

    def success_url(self, result: Any) -> str:
        """Where to go after a change. By default it is the `parent` page."""
        back = Frame(self).back
        return back.url if back else self.url("index")

    def done(self, result: Any) -> HttpResponseBase:
        """The response after a change: the message and a redirect, unless overridden."""
        if message := self.success_message(result):
            messages.success(self.request, str(message))
        return redirect(self.success_url(result))

    def show_secret(
        self, title: Text, secret: str, note: Text = "", *, once: bool = True
    ) -> HttpResponseBase:
        """An answer for `done`. The secret is in this one response, and in no session or cookie."""
        context: dict[str, Any] = {"secret": secret, "note": note, "onward": self.success_url(None)}
        return self.render("tenantry/secret.html", title=title, intro="", once=once, **context)

    def affected_tenants(self) -> Iterable[Tenant]:
        """Define it where the change alters who can reach these tenants. It may read `data`."""
        return ()

    def preview_data(self) -> dict[str, Any] | None:
        """The values to rehearse with when the page opens. None adds a step to review them."""
        return None if self.form.fields else {}

    @contextmanager
    def rehearsal(self) -> Iterator[Any]:
        """Inside, the change has been made. Afterwards it has not."""
        with transaction.atomic():
            yield self.perform(self.data)
            transaction.set_rollback(True)

    @cached_property
    def form(self) -> Any:
        request = self.request
        bound: Any = (request.POST, request.FILES) if request.method == "POST" else ()
        form = self.form_class(*bound, **{"initial": self.get_initial(), **self.get_form_kwargs()})
        self.adjust_form(form)
        for field in form.fields.values():
            if isinstance(field, PartnerField):
                field.actor = self.actor
        return form

    @cached_property
    def _confirmations(self) -> list[Confirmation]:
        if type(self).affected_tenants is FormPage.affected_tenants:
            return []
        return parts_in(Slot.CONFIRMATION, self)

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return self._show()

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        form = self.form
        if not form.is_valid():
            return self._show(status=400)
        self.data = form.cleaned_data
        if "_review" in request.POST:
            return self._show(reviewing=True)
        try:
            extra = self._extra_form(request.POST)
            if not extra.is_valid():
                return self._show(status=400, reviewing=self.preview_data() is None)
            with ExitStack() as stack:
                if self._confirmations:
                    stack.enter_context(transaction.atomic())
                for confirmation in self._confirmations:
                    stack.enter_context(confirmation.around(extra.cleaned_data))
                result = self.perform(self.data)
        except Refusal as refusal:
            self._add_error(refusal)
            return self._show(status=refusal.status)
        return self.done(result)

    def _add_error(self, refusal: Refusal) -> None:
        name = self.field_names.get(refusal.field, refusal.field)
        self.form.add_error(name if name in self.form.fields else None, refusal.detail)

    def _extra_form(self, data: Mapping[str, Any] | None) -> forms.Form:
        extra = forms.Form(data)
        for confirmation in self._confirmations:
            extra.fields.update(confirmation.fields())
        return extra

    def _answers(self) -> list[tuple[Text, Any]]:
        """Without the fields left empty: "Permissions: —" would read as a grant of none."""
        answers = ((field.label, self.data.get(field.name)) for field in self.form)
        return [(label, value) for label, value in answers if value not in EMPTY_VALUES]

    def _show(self, *, status: int = 200, reviewing: bool = False) -> HttpResponseBase:
        form = self.form
        if not reviewing and (preview := self.preview_data()) is not None:
            self.data = preview
        elif not reviewing:
            vars(self).pop("data", None)
        findings, extra, obstacle = [], None, ""
        if hasattr(self, "data"):
            try:
                findings = present(each.panel() for each in self._confirmations)
                extra = self._extra_form(None if "_review" in form.data else form.data or None)
            except Refusal as refusal:
                if reviewing:
                    self._add_error(refusal)
                    return self._show(status=refusal.status)
                obstacle = "" if form.errors else refusal.detail
        needs_review = not hasattr(self, "data") and bool(self._confirmations)
        return self.render(
            status=status,
            form=form,
            extra=extra,
            findings=findings,
            obstacle=obstacle,
            reviewing=reviewing,
            reviewed=self._answers() if reviewing else [],
            needs_review=needs_review,
            consequences=present(self.consequences()),
            submit=_("Review") if needs_review else self.submit or self.title,
        )

"""Events, told as sentences."""

import re
from collections.abc import Callable, Mapping

from django.apps import apps
from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from ...core.registry import Registry
from ...models import Event
from .parts import Text

Sentence = Text | Callable[[Event], Text]

_sentences: Registry[Sentence] = Registry()
_PLACEHOLDER = re.compile(r"\{([\w.]+)\}")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z0-9]+")


def register_sentences(sentences: Mapping[str, Sentence]) -> None:
    """Say how the activity log words each type of event.

    A sentence is a text with `{actor}` and `{keys.of.data}`, or a function of the event that picks
    such a text. A function must leave users' text to the placeholders, which escape it.
    """
    for type, sentence in sentences.items():
        _sentences.add(sentence, key=type)


def known_types() -> list[str]:
    return sorted(map(str, _sentences))


def label_of(type: str) -> str:
    return " ".join(_WORDS.findall(type.removesuffix("Event"))).capitalize()


def sentence_for(event: Event, *, html: bool = True) -> str | SafeString:
    sentence = _sentences.get(event.type, _plain)
    text = str(sentence(event) if callable(sentence) else sentence)
    data = event.data if isinstance(event.data, dict) else {}
    values = {
        "who": data.get("email") or data.get("name"),
        "what": label_of(event.type),
        **_names_of(data.get("model")),
        **data,
        "actor": event.actor.get("name"),
    }

    def fill(placeholder: re.Match[str]) -> str:
        value = _looked_up(values, placeholder[1])
        return format_html("<b>{}</b>", value) if html else value

    if html:
        return mark_safe(_PLACEHOLDER.sub(fill, conditional_escape(text)))
    return _PLACEHOLDER.sub(fill, text)


def _plain(event: Event) -> str:
    """For a type that has no sentence: those of a project's own records are an open set."""
    if isinstance(event.data, dict) and "model" in event.data and "id" in event.data:
        if event.type.endswith("CreatedEvent"):
            return _("{actor} added {record} {id}.")
        if event.type.endswith("RemovedEvent"):
            return _("{actor} deleted {record} {id}.")
        if event.type.endswith("UpdatedEvent") and event.data.get("fields"):
            return _("{actor} changed {fields} of {record} {id}.")
        if event.type.endswith("UpdatedEvent"):
            return _("{actor} saved {record} {id}.")
    return _("{what}, by {actor}.")


def _names_of(label: object) -> dict[str, object]:
    if not isinstance(label, str):
        return {}
    try:
        options = apps.get_model(label)._meta
    except (LookupError, ValueError):  # the log outlives a model
        return {"record": label, "records": label}
    return {"record": options.verbose_name, "records": options.verbose_name_plural}


def _looked_up(values: object, path: str) -> str:
    for key in path.split("."):
        values = values.get(key) if isinstance(values, dict) else None
    if isinstance(values, list):
        return ", ".join(map(str, values)) or _("none")
    return _("(unnamed)") if values in (None, "") else str(values)

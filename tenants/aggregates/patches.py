"""JSON merge patches (RFC 7396)."""

from typing import Any

State = dict[str, Any]


def merge(target: object, patch: object) -> Any:
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged.get(key), value)
    return merged


def patch_between(old: State, new: State) -> State | None:
    """The smallest patch from `old` to `new`, or None if it would have to set a null."""
    patch = _difference(old, new)
    return patch if _same(merge(old, patch), new) else None


def _difference(old: State, new: State) -> State:
    patch: State = {key: None for key in old if key not in new}
    for key, value in new.items():
        if key in old and _same(old[key], value):
            continue
        both_objects = isinstance(value, dict) and isinstance(old.get(key), dict)
        patch[key] = _difference(old[key], value) if both_objects else value
    return patch


def _same(one: object, other: object) -> bool:
    """Compare as JSON does. In Python, True equals 1."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)

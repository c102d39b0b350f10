"""Names in code font."""


def code(name):
    return f"`{name}`"


def codes(names):
    return ", ".join(map(code, names))

"""The access table: who may call each route and open each page. Its rows are in `rows/`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from pkgutil import iter_modules

from . import rows

ANONYMOUS = "anonymous"
CALLERS = (
    *("root", "stranger", "decoy.admin", "holding.admin", "reseller.admin", "reseller.member"),
    *("acme.admin", "acme.member", "acme.viewer", "acme.service", "labs.admin"),
    *("globex.admin", "globex.member", "agency.admin", "agency.member", "agency.service"),
)
SIGNED_IN = frozenset(CALLERS)
PEOPLE = frozenset(name for name in CALLERS if not name.endswith("service"))
ANYONE = SIGNED_IN | {ANONYMOUS}

# In Acme, the context tenant of a row unless it names another.
SYSTEM = frozenset({"root"})
ABOVE = SYSTEM | {"reseller.admin"}
DELEGATES = frozenset({"agency.admin"})
ADMINS_WITHOUT_DELEGATES = ABOVE | {"acme.admin", "acme.service"}
ADMINS = ADMINS_WITHOUT_DELEGATES | DELEGATES
MEMBERS = ADMINS | {"acme.member"}
VIEWERS = MEMBERS | {"acme.viewer"}
PAST_THE_BARRIER = frozenset({"holding.admin"})

# In the bridge.
BRIDGE_ADMINS = SYSTEM | {"acme.admin"}
BRIDGE_MEMBERS = BRIDGE_ADMINS | {"globex.member"}


@dataclass(frozen=True)
class Row:
    """The callables take the cast and the organisation in which to make or find things."""

    route: str  # its URL name
    method: str
    allowed: frozenset  # a page is never opened as a service, which has no session
    status: int = 200
    context: str | None = "acme"  # the organisation in the URL
    objects: Callable | None = None  # the URL's other arguments
    body: dict | Callable | None = None  # JSON, or a page's form
    query: str = ""
    page: bool = False  # opened with a session, under /tenants/<uuid> if there is a context
    # What Acme's administrator gets for naming Decoy's objects in this URL. None: not applicable.
    foreign: int | None = 404
    denied: tuple = (403,)
    queries: int | None = None  # for a list: the number of statements, however long it is
    grow: Callable | None = None  # adds to the list
    reader: str = "acme.admin"  # whose statements are counted, and who names Decoy's objects

    def __str__(self):
        return f"{self.method} {self.route} {self.query}".strip()


def caller(cast, name):
    return None if name == ANONYMOUS else attrgetter(name)(cast)


def all_rows():
    modules = [import_module(f"{rows.__name__}.{m.name}") for m in iter_modules(rows.__path__)]
    return [row for module in modules for row in module.ROWS]

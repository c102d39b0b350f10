#!/usr/bin/env python3
"""Two companies work on a record in a bridge, then one leaves.

Start Tenantry with bin/start, then run this with the URL that it printed. It needs only the
standard library. An operator makes the two companies; no system administrator takes part after.
"""

import argparse
import hashlib
import json
import secrets
import subprocess
import sys
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"


def manage(*arguments: str) -> str:
    done = subprocess.run([sys.executable, MANAGE, *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout.strip()


class Person:
    def __init__(self, url: str, email: str) -> None:
        self.url, self.email = url, email
        self.token = manage("issue_token", email, "--days", "1")

    def call(self, method: str, path: str, body: Any = None, *, expect: int) -> Any:
        request = Request(
            self.url + path,
            None if body is None else json.dumps(body).encode(),
            {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"},
            method=method,
        )
        try:
            response = urlopen(request, timeout=30)
        except HTTPError as refusal:
            response = refusal
        with response:
            status, text = response.status, response.read()
        print(f"    {status} {method} {path}")
        if status != expect:
            sys.exit(f"Expected {expect}: {text.decode()}")
        return json.loads(text) if text else None


def found_bridge(founder: Person, home: str, name: str) -> str:
    body = {"name": name, "type": "bridge", "homeTenantUuid": home}
    return "/api/tenants/" + founder.call("POST", "/api/tenants", body, expect=201)["tenantUuid"]


def bring_in(host: Person, bridge: str, guest: Person, home: str) -> dict[str, Any]:
    body = {"homeTenantUuid": home, "email": guest.email}
    invited = host.call("POST", f"{bridge}/identity-invitations", body, expect=201)
    path = f"{bridge}/identity-invitations/{invited['invitationUuid']}"
    return guest.call("PATCH", path, expect=200)


def put_in_members(host: Person, bridge: str, invitation: dict[str, Any]) -> None:
    (members,) = host.call("GET", f"{bridge}/groups?key=members", expect=200)["items"]
    body = {"groupUuids": [members["groupUuid"]]}
    host.call("PATCH", f"{bridge}/identities/{invitation['identityUuid']}", body, expect=200)


def check_hash(reader: Person, source: str, copy: dict[str, Any]) -> None:
    events = reader.call("GET", f"{source}/events", expect=200)["items"]
    markers = ("AggregateSharedEvent", "AggregateImportedEvent", "AggregateReimportedEvent")
    steps = [event["data"] for event in events if event["type"] not in markers]
    # For ASCII text and small whole numbers this is the RFC 8785 form. Other data needs a library.
    text = json.dumps(steps, sort_keys=True, separators=(",", ":"))
    if hashlib.sha256(text.encode()).hexdigest() != copy["_originRef"]["sourceContentHash"]:
        sys.exit("The copy's hash is not that of its source's events.")


def negotiate(owner: Person, home: str, partner: Person, bridge: str) -> None:
    print("Acme drafts an offer and shares it. The copy's hash is that of the source's events.")
    own = f"/api/tenants/{home}/aggregates"
    body = {"domain": "Offer", "data": {"title": "12 pumps", "price": 56000}}
    offer = f"{own}/{owner.call('POST', own, body, expect=201)['aggregateUuid']}"
    owner.call("PATCH", offer, {"data": {"price": 54000}}, expect=200)
    copy = owner.call("POST", f"{offer}/import-to/{bridge.rpartition('/')[2]}", expect=201)
    check_hash(owner, offer, copy)

    print("The member edits the copy in the bridge, and cannot open Acme's own.")
    shared = f"{bridge}/aggregates/{copy['aggregateUuid']}"
    partner.call("PATCH", shared, {"data": {"price": 51500}, "expectedVersion": 2}, expect=200)
    partner.call("GET", offer, expect=403)

    print("Acme brings the edited offer back, as a new record.")
    back = owner.call("POST", f"{shared}/reimport-to/{home}", expect=201)
    check_hash(owner, shared, back)
    prices = back["data"]["price"], owner.call("GET", offer, expect=200)["data"]["price"]
    print("It came back at {}, and the original still says {}.".format(*prices))


def company(url: str, name: str, run: str) -> tuple[str, Person]:
    email = f"admin@{name.lower()}-{run}.example"
    created = json.loads(manage("create_tenant", f"{name} {run}", "--admin", email, "--json"))
    return created["tenantUuid"], Person(url, email)


def tell(url: str) -> None:
    run = secrets.token_hex(3)  # names are unique, and the story can be told again
    print("An operator creates Acme and Globex, and adds a member to Globex.")
    acme, acme_admin = company(url, "Acme", run)
    globex, globex_admin = company(url, "Globex", run)
    manage("add_member", globex, f"member@globex-{run}.example")
    member = Person(url, f"member@globex-{run}.example")

    print("Globex has a bridge of its own, with that member in it.")
    other = found_bridge(globex_admin, globex, f"Globex Partners {run}")
    put_in_members(globex_admin, other, bring_in(globex_admin, other, member, globex))

    print("Acme's administrator founds a bridge, finds Globex by name and invites it.")
    bridge = found_bridge(acme_admin, acme, f"Joint Venture {run}")
    partner = acme_admin.call("GET", f"/api/tenant-lookup?name=Globex+{run}", expect=200)
    body = {"stakeholderTenantUuid": partner["tenantUuid"]}
    acme_admin.call("POST", f"{bridge}/stakeholders", body, expect=201)

    print("Globex accepts.")
    globex_admin.call("PATCH", f"{bridge}/stakeholders/{globex}", expect=200)

    print("The member is invited and accepts, but can do nothing until put in a group.")
    invitation = bring_in(acme_admin, bridge, member, globex)
    member.call("GET", bridge, expect=403)
    put_in_members(acme_admin, bridge, invitation)
    member.call("GET", bridge, expect=200)

    negotiate(acme_admin, acme, member, bridge)

    print("Globex leaves. The member's next request is refused, and their other bridge works.")
    globex_admin.call("DELETE", f"{bridge}/stakeholders/{globex}", expect=204)
    member.call("GET", bridge, expect=403)
    member.call("GET", other, expect=200)
    path = f"{bridge}/identity-invitations/{invitation['invitationUuid']}"
    ended = acme_admin.call("GET", path, expect=200)
    print(f"Their invitation reads {ended['status']} / {ended['revokedReason']}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    url = parser.parse_args().url.rstrip("/")
    try:
        urlopen(f"{url}/healthz", timeout=30).close()
    except (URLError, ValueError) as error:
        sys.exit(f"Tenantry does not answer at {url} ({error}). Start it with bin/start.")
    tell(url)

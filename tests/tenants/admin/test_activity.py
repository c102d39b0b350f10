import csv
import io
import re
from datetime import UTC, datetime

import pytest

from tenants.access.attribution import new_event
from tenants.admin import activity
from tenants.admin.base import event_feed
from tenants.admin.base.sentences import sentence_for
from tenants.admin.base.spreadsheets import as_text
from tenants.events.log import append
from tenants.links import tenant_path
from tenants.models import Tenant
from tests.effects import events
from tests.factories import OPERATOR, GroupFactory


def note(org, *numbers, day=1):
    made = [new_event(OPERATOR, None, org.pk, "NoteMadeEvent", {"n": f"#{n}#"}) for n in numbers]
    for event in made:
        event.created_at = datetime(2020, 1, day, 23, 59, tzinfo=UTC)
    append(made)
    return [str(event.uuid) for event in made]


def listed(client, org, **query):
    response = client.get(tenant_path(org.pk, "tenantry:activity"), query)
    assert response.status_code == 200
    return response


def exported(client, org, **query):
    response = client.get(tenant_path(org.pk, "tenantry:activity-export"), query)
    assert response.streaming
    return list(csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig"), newline="")))


def shown(response):
    return re.findall(r'/activity/([0-9a-f-]{36})/"', response.text)


@pytest.mark.parametrize(("mode", "small"), [("", 0), ("subtree", 0), ("subtree", 10)])
def test_pages_follow_one_another_in_both_directions(cast, monkeypatch, mode, small):
    monkeypatch.setattr(event_feed, "SMALL_SUBTREE", small)
    monkeypatch.setattr(activity.Activity, "page_size", 2)
    made = [note(cast.labs if mode and n % 2 else cast.acme, n)[0] for n in range(5)][::-1]
    client, query = cast.acme.admin.signed_in(), {"type": "NoteMadeEvent", "mode": mode}
    pages = [listed(client, cast.acme, **query)]
    note(cast.acme, 5)  # must not shift the later pages
    while older := pages[-1].context["older"]:
        pages.append(listed(client, cast.acme, before=older, **query))
    assert [shown(page) for page in pages] == [made[:2], made[2:4], made[4:]]
    back = listed(client, cast.acme, after=pages[-1].context["newer"], **query)
    assert shown(back) == shown(pages[1])


def test_filters_narrow_the_page_and_the_export_alike(cast, monkeypatch):
    monkeypatch.setattr(activity, "EXPORT_BATCH", 2)
    note(cast.acme, 1, day=1)
    note(cast.acme, 2, 3, 4, 5, day=2)
    cast.agency.admin.api.create(cast.acme.url("/groups"), {"name": "G", "permissions": []})
    client = cast.acme.admin.signed_in()
    for query, count in [
        ({"type": "NoteMadeEvent"}, 5),
        ({"since": "2020-01-02", "until": "2020-01-02"}, 4),
        ({"until": "2020-01-01"}, 1),
        ({"q": "#3#"}, 1),
        ({"q": "ADMIN@agency"}, 1),
        ({"rule": "trust"}, 1),
        ({"type": "NeverHappenedEvent"}, 0),
    ]:
        assert len(shown(listed(client, cast.acme, **query))) == count, query
        assert len(exported(client, cast.acme, **query)) == count, query


def test_bad_values_are_refused_and_extreme_ones_are_not(cast):
    client, path = cast.acme.admin.signed_in(), tenant_path(cast.acme.pk, "tenantry:activity")
    for query in ("before=x", "after=" + "9" * 30, "since=yesterday", "rule=other", "q=%00"):
        assert client.get(f"{path}?{query}").status_code == 400, query
    assert shown(listed(client, cast.acme, since="0001-01-01", until="9999-12-31"))
    assert client.get(f"{path}{'9' * 30}/").status_code == 404


def test_no_link_shows_or_takes_the_number_that_all_tenants_events_share(cast, monkeypatch):
    monkeypatch.setattr(activity.Activity, "page_size", 1)
    (_older, own), (foreign,) = note(cast.acme, 1, 2), note(cast.decoy, 1)
    client, path = cast.acme.admin.signed_in(), tenant_path(cast.acme.pk, "tenantry:activity")
    assert f"before={cast.acme.pk}.{own}" in client.get(path).text
    number = events(cast.acme.tenant)[-1].pk
    for mark in (number, f"{cast.decoy.pk}.{foreign}", f"{cast.acme.pk}.{foreign}"):
        assert client.get(path, {"before": mark}).status_code == 400
    statuses = [client.get(f"{path}{key}/").status_code for key in (own, foreign, number)]
    assert statuses == [200, 404, 404]


def test_a_barrier_hides_a_log_until_its_tenant_opens_it(cast):
    for org in (cast.labs, cast.initech, cast.decoy):
        note(org, 1)
    client, query = cast.reseller.admin.signed_in(), {"mode": "subtree", "type": "NoteMadeEvent"}

    def seen():
        names = {row["tenant"] for row in exported(client, cast.reseller, **query)}
        assert len(shown(listed(client, cast.reseller, **query))) == len(names)
        return names

    assert seen() == {"Acme Labs"}
    Tenant.objects.filter(pk=cast.initech.pk).update(audit_visible_to_ancestors=True)
    assert seen() == {"Acme Labs", "Initech"}
    newest = shown(listed(client, cast.reseller, **query))[0]
    assert client.get(tenant_path(cast.initech.pk, "tenantry:event", newest)).status_code == 200
    path = tenant_path(cast.acme.pk, "tenantry:activity-export")
    assert cast.agency.admin.signed_in().get(path, query).status_code == 403


def test_users_text_stays_text_in_a_sentence_and_in_the_export(cast):
    name = '=1+1 <i>{actor}</i> "é"'
    GroupFactory(tenant=cast.acme.tenant, name=name)
    Tenant.objects.filter(pk=cast.acme.pk).update(name="@Acme")
    client = cast.acme.admin.signed_in()
    assert "=1+1 &lt;i&gt;{actor}&lt;/i&gt;" in listed(client, cast.acme).text
    row = exported(client, cast.acme)[0]
    assert name in row["sentence"]
    assert row["tenant"] == "'@Acme"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        *((f"{sign}A1", f"'{sign}A1") for sign in ("=", "+", "-", "@", "\uff1d", " =")),
        ("\t=A1", "'\t'=A1"),
        ("a;=A1", "a;'=A1"),
        ("a\n-A1", "a\n'-A1"),
        ("ann@example.test, a-b", "ann@example.test, a-b"),
    ],
)
def test_a_cell_is_never_a_formula(text, cell):
    assert as_text(text) == cell


def test_an_event_of_a_model_that_is_gone_still_reads():
    event = new_event(OPERATOR, None, None, "OldRemovedEvent", {"model": "gone.Old", "id": "7"})
    assert sentence_for(event, html=False).endswith("deleted gone.Old 7.")

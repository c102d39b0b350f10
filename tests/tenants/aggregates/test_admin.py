import pytest
from django.utils.html import escape

from bridges import services as bridges
from tenants.admin.base.sentences import sentence_for
from tenants.aggregates.models import Aggregate
from tenants.isolation import tenant_scope
from tenants.links import tenant_path
from tests.cast import bring_into
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, GroupFactory, PersonFactory
from tests.testapp.models import Contract

from .records import edit, path_of, person_in, record_in, workspace_in


def page(org, name, *args):
    return tenant_path(org.pk, f"tenantry:{name}", *args)


def filled(response, **values):
    """The form as it was shown, with some values typed in."""
    shown = {field.name: field.value() for field in response.context["form"]}
    return {name: value for name, value in {**shown, **values}.items() if value is not None}


def choices(response, field):
    return [str(label) for _value, label in response.context["form"].fields[field].choices]


def test_a_projects_admin_shares_several_records_and_brings_one_back(cast):
    client, changelist = cast.acme.admin.signed_in(), "testapp_contract_changelist"
    with tenant_scope(cast.acme.tenant):
        keys = [Contract.objects.create(number=n, margin="fat").pk for n in "12"]
    chosen = {"action": "aggregate-share", "_selected_action": keys, "index": 0}
    path = client.post(page(cast.acme, changelist), chosen)["Location"]
    shown = client.get(path)
    assert "These stay behind: margin, customer." in shown.text
    for _twice in range(2):
        assert client.post(path, filled(shown, destination=cast.bridge.pk)).status_code == 302
    with tenant_scope(cast.bridge.tenant):
        copy, _other = Contract.objects.order_by("number")
        Contract.objects.filter(pk=copy.pk).update(number="3")

    path = page(cast.bridge, "aggregate-bring-back", copy.pk)
    form = page(cast.bridge, "testapp_contract_change", copy.pk)
    assert path in client.get(form).text
    assert form in client.get(page(cast.bridge, "aggregate", copy.pk)).text
    client.post(path, filled(client.get(path), destination=cast.acme.pk))
    with tenant_scope(cast.acme.tenant):
        assert sorted(Contract.objects.values_list("number", flat=True)) == ["1", "2", "3"]

    member = cast.bridge.member.signed_in()
    assert (
        "Bring back" not in member.get(form).text + member.get(page(cast.bridge, changelist)).text
    )
    assert "Bring back" in client.get(page(cast.bridge, changelist)).text
    assert "Bring back" not in client.get(page(cast.acme, changelist)).text
    for org in (cast.acme, cast.bridge):
        for event in events(org.tenant)[-3:]:
            assert "a record in Contract" in sentence_for(event, html=False)
            assert "(unnamed)" not in sentence_for(event)


def test_nothing_is_shared_if_one_record_changed_after_the_page_described_it(cast):
    client, first, second = cast.acme.admin.signed_in(), record_in(cast.acme), record_in(cast.acme)
    path = page(cast.acme, "aggregate-share", first.uuid)
    assert client.get(f"{path}?also={record_in(cast.decoy).uuid}").status_code == 404
    shown = client.get(path := f"{path}?also={second.uuid}")
    assert "old version" not in shown.text
    edit(second, {"price": 1})
    with nothing_changes():
        refused = client.post(path, filled(shown, destination=cast.bridge.pk))
    assert (refused.status_code, "1 old version is shared too" in refused.text) == (409, True)
    again = filled(refused, history=None)
    assert client.post(path, again).status_code == 302
    with tenant_scope(cast.bridge.tenant):
        assert [copy.version for copy in Aggregate.objects.all()] == [1, 1]


def test_the_picker_offers_only_where_the_viewer_may_put_the_copy(cast):
    bridges.create_bridge(
        actor=OPERATOR,
        name="Hidden",
        tenants=[cast.acme.tenant, cast.decoy.tenant],
        admin_email=cast.decoy.admin.email,
    )
    design = workspace_in(cast.bridge, "Design")
    path = page(cast.acme, "aggregate-share", record_in(cast.acme).uuid)
    client = cast.acme.admin.signed_in()
    shown = client.get(path)
    assert choices(shown, "destination") == ["Choose…", "Joint Venture", "Joint Venture / Design"]
    client.post(path, filled(shown, destination=f"{cast.bridge.pk}/{design.pk}"))
    with tenant_scope(cast.bridge.tenant):
        assert Aggregate.objects.get().workspace == design

    sharer = PersonFactory(tenant=cast.acme.tenant, permissions=["Invoice.Share"])
    assert "There is no bridge to share this to" in sharer.signed_in().get(path).text
    group = GroupFactory(tenant=cast.bridge.tenant, permissions=["Invoice.Create"])
    bring_into(cast.bridge.tenant, sharer, cast.acme.tenant, [group.name])
    shown = sharer.signed_in().get(path)
    assert (choices(shown, "destination"), "Offer of" in shown.text) == (["Joint Venture"], False)


def test_a_bridge_offers_to_share_only_once_it_is_in_another(cast):
    client, ann = cast.acme.admin.signed_in(), cast.acme.admin.actor
    record = page(cast.bridge, "aggregate", record_in(cast.bridge).uuid)
    paths = [record, page(cast.bridge, "testapp_contract_changelist")]
    with tenant_scope(cast.bridge.tenant):
        Contract.objects.create(number="1")
    assert ["Share to bridge" in client.get(path).text for path in paths] == [False, False]
    bridges.found_bridge(actor=ann, name="Consortium", home=cast.bridge.tenant)
    assert ["Share to bridge" in client.get(path).text for path in paths] == [True, True]


def test_whether_the_source_changed_is_shown_to_those_who_may_read_it(cast):
    source = record_in(cast.acme, {"title": "<b>Pumps</b>"})
    copy = cast.acme.admin.api.create(path_of(source, f"/import-to/{cast.bridge.pk}"))
    edit(source, {"price": 1})
    path = page(cast.bridge, "aggregate", copy["aggregateUuid"])
    ours, theirs = (who.signed_in().get(path).text for who in (cast.acme.admin, cast.globex.member))
    assert "Changed: now version 2" in ours
    assert ("Changed: now" in theirs, "Not visible to you" in theirs) == (False, True)
    assert ("<b>Pumps" in theirs, escape("<b>Pumps") in theirs) == (False, True)


def test_an_edit_does_not_overwrite_one_made_meanwhile(cast):
    client, record = cast.acme.member.signed_in(), record_in(cast.acme)
    path = page(cast.acme, "aggregate-edit", record.uuid)
    shown = client.get(path)
    with nothing_changes():
        for text in ("null", "[1]", '{"n": NaN}', '{"n": 1e999}', "[" * 9999, '{"a": "\\u0000"}'):
            assert client.post(path, filled(shown, data=text)).status_code == 400
    edit(record, {"price": 1})
    refused = client.post(path, filled(shown, data='{"mine": 1}'))
    assert (refused.status_code, escape('{"mine": 1}') in refused.text) == (409, True)


def test_the_list_is_filtered_by_values(cast):
    record_in(cast.acme, {"title": "Pumps", "status": "paid", "units": 3})
    record_in(cast.acme, {"title": "Valves", "status": "paid", "units": 4})
    record_in(cast.decoy, {"title": "Decoy", "status": "paid", "units": 3})
    with tenant_scope(cast.acme.tenant):
        contract = Contract.objects.create(number="C-1", units=3, margin="thin")
    client = cast.acme.viewer.signed_in()

    def listed(values):
        response = client.get(page(cast.acme, "aggregates"), {"data": values})
        return {
            name for name in ("Pumps", "Valves", "Decoy", str(contract)) if name in response.text
        }

    assert listed("status:paid") == {"Pumps", "Valves"}
    assert listed(" status: paid, units: 3") == {"Pumps"}
    assert listed("units:3") == {"Pumps", str(contract)}
    assert listed("margin:thin") == set()


@pytest.mark.parametrize(
    ("typed", "advice"), [("paid", "Write key:value"), ("a:" + "b" * 999, "at most 1000")]
)
def test_mistyped_values_stay_on_the_list_to_be_corrected(cast, typed, advice):
    record_in(cast.acme, {"title": "Pumps"})
    response = cast.acme.viewer.signed_in().get(page(cast.acme, "aggregates"), {"data": typed})
    assert response.status_code == 400
    assert advice in response.text
    assert f'type="search" name="data" value="{typed}"' in response.text
    assert "Pumps" not in response.text


def test_pages_keep_to_the_viewers_domains_and_workspaces(cast):
    design, sales = workspace_in(cast.acme, "Design"), workspace_in(cast.acme, "Sales")
    record_in(cast.acme, {"title": "Drawing"}, workspace_uuid=design.pk)
    record_in(cast.acme, {"title": "Memo"}, "Minutes", workspace_uuid=design.pk)
    other = record_in(cast.acme, {"title": "Forecast"}, workspace_uuid=sales.pk)
    client = person_in(design, ["Invoice.*"]).signed_in()
    text = client.get(page(cast.acme, "aggregates")).text
    assert [word in text for word in ("Drawing", "Memo", "Minutes", "Forecast")] == [1, 0, 0, 0]
    assert client.get(page(cast.acme, "aggregate", other.uuid)).status_code == 404
    assert choices(client.get(page(cast.acme, "aggregate-add")), "workspace_uuid") == ["Design"]

    admin = cast.acme.admin.signed_in()
    shown = admin.get(page(cast.acme, "aggregate-edit", other.uuid))
    assert choices(shown, "workspace_uuid") == ["None", "Design", "Sales"]
    below = record_in(cast.labs)
    text = admin.get(page(cast.acme, "aggregates") + "?mode=subtree&domain=Invoice&q=labs").text
    assert (page(cast.labs, "aggregate", below.uuid) in text, "Drawing" in text) == (True, False)

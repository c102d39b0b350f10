import json

from identities.provisioning.models import Provider
from tenants.encryption import unseal
from tenants.links import tenant_path

from .providers import ME, SECRET, jwk


def as_shown(client, path):
    """What a browser sends when the form is saved untouched."""
    form = client.get(path).context["form"]
    return {field.name: field.value() for field in form if field.value() not in (None, False)}


def test_saving_a_form_untouched_changes_nothing_and_a_secret_goes_only_on_request(cast, idp):
    roles = {"cn=admins,dc=org": ["Administrators", "Pay, and more"], "*": []}
    idp.change(parent=cast.acme.tenant, role_groups=roles, claims={"role": ["a.b", "c"]})
    client, before = cast.root.signed_in(), Provider.objects.values().get()
    edit, claims = (f"/admin/providers/{idp.provider.pk}/{page}/" for page in ("edit", "claims"))
    for path in (edit, claims):
        assert SECRET.encode() not in client.get(path).content
        assert client.post(path, as_shown(client, path)).status_code == 302
    assert Provider.objects.values().get() == before
    client.post(edit, {**as_shown(client, edit), "forget_webhook_secret": "on"})
    assert unseal(Provider.objects.get(), "webhook_secret") == ""


def test_a_fault_shows_beside_its_field(cast, idp):
    client, path = cast.root.signed_in(), f"/admin/providers/{idp.provider.pk}"
    for page, field, value in (
        ("edit", "jwks", "{"),
        ("edit", "jwks", "[" * 50_000),
        ("edit", "jwks", '{"keys": [NaN]}'),
        ("edit", "jwks", json.dumps({"keys": [jwk(private=True)]})),
        ("edit", "parent", "Nobody"),
        ("edit", "parent", "Joint Venture"),
        ("claims", "role_groups", "no sign"),
        ("tenants/link", "tenant", "Joint Venture"),
    ):
        form = {"external_id": "org", **as_shown(client, f"{path}/{page}/"), field: value}
        response = client.post(f"{path}/{page}/", form)
        assert list(response.context["form"].errors) == [field], value[:50]


def test_a_tenants_administrator_is_told_that_a_removal_may_not_last(cast, idp):
    idp.link(cast.acme.tenant)
    (ann,) = idp.api().items(f"{ME}/tenants")
    client = cast.acme.admin.signed_in()
    for uuid, told in ((ann["identityUuid"], True), (cast.acme.member.identity.pk, False)):
        page = client.get(tenant_path(cast.acme.pk, "tenantry:identity-remove", uuid))
        assert ("idp speaks for this identity, and knows it as “ann”" in page.text) is told

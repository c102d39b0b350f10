import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tenants.admin.pages import importing
from tenants.links import tenant_path
from tenants.models import Tenant
from tests.effects import nothing_changes


@pytest.fixture
def send(cast):
    client, path = cast.acme.admin.signed_in(), tenant_path(cast.acme.pk, "tenantry:tenant-import")

    def post(content=None, **fields):
        if content is not None:
            fields["file"] = SimpleUploadedFile("tenants.csv", content)
        return client.post(path, fields)

    return post


def test_a_checked_file_is_imported_without_being_chosen_again(cast, send):
    with nothing_changes():
        checked = send("name\n<i>Łódź".encode("cp1250"), encoding="cp1250")
    assert "&lt;i&gt;Łódź" in checked.text
    assert (
        send(checked=checked.context["carried"], encoding="cp1250", _import="").status_code == 302
    )
    tenant = Tenant.objects.get(name="<i>Łódź")
    assert (tenant.parent_id, tenant.provisioned_via) == (cast.acme.pk, "admin")


def test_a_large_file_is_chosen_again(send, monkeypatch):
    monkeypatch.setattr(importing, "MAX_CARRIED_BYTES", 5)
    assert "choose it once more" in send(b"name\nNorth").text
    assert send(b"name\nNorth", checked="", _import="").status_code == 302


@pytest.mark.parametrize(
    ("content", "fields", "status", "cause"),
    [
        (None, {"checked": "nöt base 64"}, 400, "Choose a file"),
        (b"", {}, 400, "The file is empty"),
        (b"name,parent\nNorth,\nSouth,Nowhere", {}, 400, "There is no tenant &#x27;Nowhere"),
        (b"name\nA\nB\nC", {}, 413, "at most 2 tenants"),
    ],
)
def test_a_refusal_shows_its_cause(send, monkeypatch, content, fields, status, cause):
    monkeypatch.setattr(importing, "MAX_ROWS", 2)
    with nothing_changes():
        response = send(content, **fields, _import="")
    assert (response.status_code, cause in response.text) == (status, True)

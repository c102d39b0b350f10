import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tenants.admin import importing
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


def again(send, response, **changes):
    """Send the form back as a browser would."""
    context, columns = response.context, response.context["columns"]
    fields = {name: context[name] for name in ("headings", "seen")}
    fields |= {field.html_name: field.value() for field in columns if field.value()}
    changes = {name.replace("column_", "column-"): value for name, value in changes.items()}
    return send(**{"checked": context["carried"], **fields, **changes})


def test_headings_that_nobody_knows_are_mapped_on_the_page(cast, send):
    asked = send(b"Wer;Unter\nNorth;\nOslo;North")
    assert "Choose the column of names." in asked.text
    with nothing_changes():
        checked = again(send, asked, column_name="0", column_parent="1")
    assert "Would create 2 tenants." in checked.text
    assert again(send, checked, _import="").status_code == 302
    assert Tenant.objects.get(name="Oslo").parent.parent == cast.acme.tenant


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (b"name,reports_to\nNorth,\nOslo,North", ""),
        (b"slug,name,parent\nn,North,\no,Oslo,n", "0"),
        (b"No,Body,Head No\n1,North,1\n2,Oslo,1", "0"),
        (
            b"Account ID,Account Name,Parent Account,Parent Account ID\n1,North,,\n2,Oslo,North,1",
            "0",
        ),
    ],
)
def test_the_page_suggests_the_parent_and_the_key(send, content, key):
    checked = send(content)
    assert [t.parent.name for t in checked.context["report"].created] == ["Acme", "North"]
    assert checked.context["columns"].cleaned_data["key"] == key


def test_only_the_tree_that_was_shown_is_imported(send):
    checked = send(b"name,parent\nNorth,\nOslo,North")
    with nothing_changes():
        for change in ({"column_parent": ""}, {"content": b"name,parent\nSouth,"}):
            assert "Nothing is imported yet" in again(send, checked, **change, _import="").text
    assert again(send, checked, _import="").status_code == 302


def test_new_tenants_are_shown_under_those_that_exist(send):
    lines = send(b"name,parent\nOslo,North\nNorth,Acme Labs\nAcme Labs,").context["panels"][-1]
    assert [(n.tenant.name, n.is_new, len(n.ends)) for n in lines.context["lines"]] == [
        *(("Acme", False, 0), ("Acme Labs", False, 0), ("North", True, 0), ("Oslo", True, 3))
    ]

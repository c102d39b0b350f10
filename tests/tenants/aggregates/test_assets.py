import hashlib
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile

from tenants.checks import check_upload_paths
from tenants.files import TenantPath
from tenants.isolation import NoTenantScope, WrongTenant, subtree_scope, tenant_scope, unscoped
from tenants.models import Tenant
from tenants.services import purge_tenants
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR
from tests.testapp.models import Attachment

from .records import asset_in, path_of, person_in, record_in, workspace_in

PAGE = b"<script>alert(1)</script>"


@pytest.fixture(autouse=True)
def stored(settings, tmp_path):
    """The paths of the files in the storage."""
    settings.MEDIA_ROOT = tmp_path
    return lambda: [str(p.relative_to(tmp_path)) for p in tmp_path.rglob("*") if p.is_file()]


def upload(caller, org, content=PAGE, filename="plan.html", **fields):
    file = SimpleUploadedFile(filename, content, "text/html")
    return caller.api.post(org.url("/assets"), {"file": file, **fields})


def test_a_file_is_uploaded_listed_downloaded_and_deleted(
    cast, stored, django_capture_on_commit_callbacks
):
    api = cast.acme.member.api
    made = upload(cast.acme.member, cast.acme, filename="Plän €.html").json()
    assert (made["name"], made["contentType"], made["size"]) == ("Plän €.html", "text/html", 25)
    assert made["sha256"] == hashlib.sha256(PAGE).hexdigest()
    assert [str(Path(name).parent) for name in stored()] == [f"tenants/{cast.acme.pk}/assets"]
    assert api.items(cast.acme.url("/assets?search=plän")) == [made]

    path = cast.acme.url(f"/assets/{made['assetUuid']}")
    response = api.get(f"{path}/content", headers={"Accept": "text/html"})
    assert response.getvalue() == PAGE
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"].startswith("attachment; filename*=utf-8''Pl%C3%A4n")
    assert response["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in response["Content-Security-Policy"]

    with django_capture_on_commit_callbacks(execute=True):
        api.expect(204, "DELETE", path)
        assert stored(), "the file must outlast a transaction that may yet be rolled back"
    assert stored() == []
    assert [e.type for e in events(cast.acme.tenant)[-2:]] == [
        "AssetAddedEvent",
        "AssetRemovedEvent",
    ]


def test_a_files_name_is_only_a_label(cast, stored):
    for given, kept in (("..\\../etc/passwd", "passwd"), ("bill\u202efdp.exe", "billfdp.exe")):
        assert upload(cast.acme.admin, cast.acme, b"", name=given).json()["name"] == kept
    for given in ("two\r\nlines", "folder/", "x" * 256):
        assert upload(cast.acme.admin, cast.acme, name=given).status_code == 400
    assert [Path(name).parent.name for name in stored()] == ["assets"] * 2


def test_a_refused_upload_leaves_nothing_and_spares_what_exists(cast, settings, stored):
    settings.TENANTRY_MAX_UPLOAD_BYTES = 25
    theirs, admin = asset_in(cast.decoy), cast.acme.admin
    assert upload(admin, cast.acme).status_code == 201
    before = stored()
    with nothing_changes():
        for size in (26, 100_000):
            assert "25" in upload(admin, cast.acme, b"x" * size).json()["detail"]
        assert upload(admin, cast.acme, assetUuid=theirs.pk).status_code == 409
        assert admin.api.post(cast.acme.url("/assets"), {"name": "x"}).status_code == 400
        assert admin.api.refused(415, "POST", cast.acme.url("/assets"), {"file": "x"})
    assert stored() == before


def test_a_file_missing_from_the_storage_says_so(cast):
    asset = asset_in(cast.acme)
    asset.file.storage.delete(asset.file.name)
    path = cast.acme.url(f"/assets/{asset.pk}/content")
    assert cast.acme.admin.api.refused(404, "GET", path) == "file-missing"


def test_files_keep_to_workspaces_and_barriers(cast):
    design = workspace_in(cast.acme, "Design")
    designer, other = person_in(design, ["Asset.*"]), asset_in(cast.acme)
    assert upload(designer, cast.acme).status_code == 403
    own = upload(designer, cast.acme, workspaceUuid=design.pk).json()
    assert designer.api.items(cast.acme.url("/assets")) == [own]
    for method, rest in (("GET", ""), ("GET", "/content"), ("DELETE", "")):
        designer.api.expect(404, method, cast.acme.url(f"/assets/{other.pk}{rest}"))
    asset_in(cast.initech)
    below = cast.reseller.admin.api.items(cast.reseller.url("/assets?mode=subtree"))
    assert [asset["tenantUuid"] for asset in below] == [str(cast.acme.pk)] * 2


def test_a_projects_file_lies_in_the_folder_of_its_rows_owner(cast, stored):
    def file(org):
        return ContentFile(org.tenant.name.encode(), "plan.txt")

    with tenant_scope(cast.acme.tenant):
        ours = Attachment.objects.create(file=file(cast.acme))
    with unscoped(reason="an upload for a named tenant"):
        Attachment.objects.create(tenant=cast.globex.tenant, file=file(cast.globex))
    with subtree_scope(cast.reseller.tenant):
        assert Attachment.objects.get().file.read() == b"Acme"
        with pytest.raises(WrongTenant):
            ours.file.save("other.txt", file(cast.reseller))
    with pytest.raises(NoTenantScope):
        Attachment().file.save("other.txt", file(cast.acme))
    assert set(stored()) == {
        f"tenants/{org.pk}/attachments/plan.txt" for org in (cast.acme, cast.globex)
    }
    with pytest.raises(ValueError, match="leave"):
        TenantPath("../shared")


def test_a_check_warns_of_a_folder_that_tenants_would_share(monkeypatch):
    assert check_upload_paths() == []
    monkeypatch.setattr(Attachment.file.field, "upload_to", "attachments/")
    assert [warning.id for warning in check_upload_paths()] == ["tenantry.W050"]


def test_export_and_purge_find_records_and_files(cast, settings, stored):
    settings.TENANTRY_ARCHIVE_STORAGE = ""
    design = workspace_in(cast.globex, "Design")
    asset, kept = asset_in(cast.globex, b"drawing", workspace_uuid=design.pk), asset_in(cast.acme)
    record = record_in(cast.globex, workspace_uuid=design.pk)
    copy = cast.root.api.create(path_of(record, f"/import-to/{cast.bridge.pk}"))
    export = ZipFile(BytesIO(cast.globex.admin.api.get(cast.globex.url("/export")).getvalue()))
    contents = {name: export.read(name) for name in export.namelist()}
    assert [data for name, data in contents.items() if asset.file.name[-32:] in name] == [
        b"drawing"
    ]
    assert sum(b"Offer of Globex" in data for data in contents.values()) == 2  # row and stream

    cast.root.api.expect(204, "DELETE", cast.globex.url("?confirm=Globex"))
    assert purge_tenants(actor=OPERATOR, tenants=[Tenant.objects.get(name="Globex")]).failed == []
    assert stored() == [kept.file.name]
    (source,) = cast.acme.admin.api.read(path_of(copy, "/lineage"))["sources"]
    assert (source["tenantName"], source["readable"]) == ("Globex", False)

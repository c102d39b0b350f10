import pytest

from tenants.links import tenant_path

pytestmark = pytest.mark.browser


def test_a_record_is_shared_edited_in_the_bridge_and_brought_back(browse, cast):
    acme = browse(cast.acme.admin)
    acme.open(tenant_path(cast.acme.pk, "tenantry:aggregates"))
    acme.press("New record")
    acme.field("Domain").fill("Offer")
    acme.field("Data").fill('{"title": "Harbour pumps", "price": 1200,}')
    acme.press("Create record")
    acme.sees("This is not JSON")
    acme.screenshot("record-new")
    acme.field("Data").fill('{"title": "Harbour pumps", "price": 1200, "floor": 900}')
    acme.press("Create record")
    acme.press("Edit")
    acme.field("Data").fill('{"title": "Harbour pumps", "price": 1200, "terms": {"days": 30}}')
    acme.press("Save")

    acme.press("Share to bridge")
    acme.sees("1 old version is shared too")
    acme.check_accessibility()
    acme.screenshot("record-share")
    acme.press("Share to bridge")
    acme.sees("The record is copied to Joint Venture.")

    acme.press("Joint Venture")
    acme.press("Edit")
    acme.field("Data").fill('{"title": "Harbour pumps", "price": 1100, "terms": {"days": 30}}')
    acme.press("Save")
    acme.open(tenant_path(cast.bridge.pk, "tenantry:stakeholders"))
    acme.tab("Shared records")
    acme.screenshot("shared-records")
    acme.press("Bring back", row="Harbour pumps")
    acme.press("Bring back")
    acme.sees("The record is copied to Acme.")

    acme.press("Acme", row="Copy")
    acme.sees("Earlier source")
    acme.sees("1100")
    acme.check_accessibility()
    acme.screenshot("record")
    acme.go("Records")
    acme.screenshot("records")

    acme.go("Files")
    acme.press("Upload a file")
    upload = {"name": "plan.html", "mimeType": "text/html", "buffer": b"<h1>Plan</h1>"}
    acme.field("File").set_input_files(upload)
    acme.screenshot("file-upload")
    acme.press("Upload")
    acme.screenshot("files")
    with acme.page.expect_download() as download:
        acme.main.get_by_role("link", name="plan.html").click()
    assert download.value.path().read_bytes() == upload["buffer"]

import re

from playwright.sync_api import expect

from tenants.links import tenant_path
from tenants.models import Tenant
from tests.factories import TenantFactory
from tests.tenants.importing.lists import as_csv, register


def test_a_register_is_mapped_previewed_and_imported_as_it_is(browse, cast):
    def upload():
        window.open(tenant_path(cast.acme.pk, "tenantry:tenant-import"))
        file = {"name": "bodies.csv", "mimeType": "text/csv", "buffer": as_csv(rows)}
        window.field("File").set_input_files(file)
        window.press("Check the file")

    def choose(label, heading):
        select = window.main.get_by_label(label, exact=True)
        option = select.locator("option", has_text=re.compile(f"^{heading} "))
        select.select_option(option.get_attribute("value"))

    rows, elsewhere = register(), TenantFactory(name="Élan Parks", parent=cast.decoy.tenant)
    window = browse(cast.acme.admin)
    upload()
    choose("Parent", "Kind")
    window.press("Check again")
    window.sees("There is no tenant 'office'")
    window.screenshot("import-unmapped")
    choose("Parent", "Sponsor ref")
    choose("Key, by which parents are given", "Ref")
    window.press("Check again")
    window.sees("Would create 1000 tenants.")
    tree = window.main.get_by_role("list", name="To be created")
    tree.get_by_text("Élan Council", exact=True).click()
    tree.get_by_text("Élan Parks", exact=True).click()
    expect(tree.get_by_text("Audit Office", exact=True).locator("visible=true")).to_have_count(1)
    window.screenshot("import-tree")
    assert not Tenant.objects.filter(name="Élan Council").exists()

    window.press("Import")
    window.sees("Created 1000 tenants.")
    made = Tenant.objects.filter(attributes__has_key="Ref").select_related("parent")
    found = {t.attributes["Ref"]: (t.display_name, t.parent.attributes.get("Ref")) for t in made}
    assert found == {ref: (name, None if up == ref else up) for ref, name, up, *_rest in rows}
    assert made.filter(paths__ancestor=cast.acme.pk).count() == 1000
    assert not elsewhere.children.exists()
    window.main.get_by_label("Search").fill("audit")
    window.press("Apply")
    window.screenshot("import-namesakes")

    upload()  # what the page suggests is the same
    window.sees("Would create 0 tenants. 1000 exist already.")

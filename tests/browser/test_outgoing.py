from tenants.links import tenant_path
from tenants.models import Tenant
from tests.effects import run_jobs
from tests.tenants.webhooks.receivers import receiving


def test_a_webhook_is_added_tested_and_told_of_an_import(browse, cast, settings):
    def upload(content):
        file = {"name": "tenants.csv", "mimeType": "text/csv", "buffer": content.encode("utf-16")}
        window.field("File").set_input_files(file)
        window.press("Check the file")

    window = browse(cast.acme.admin)
    with receiving(settings) as receiver:
        window.open(tenant_path(cast.acme.pk, "tenantry:webhooks"))
        window.screenshot("webhooks-empty")
        window.press("Add webhook")
        window.field("URL").fill(receiver.url)
        window.field("Description").fill("Billing")
        window.field("Tenant created").check()
        window.check_accessibility()
        window.screenshot("webhook-new")
        window.press("Add webhook")
        secret = window.main.get_by_text("whsec_").inner_text()
        window.screenshot("webhook-secret")
        window.press("Done")

        receiver.answers = [lambda handler: handler.answer(500, b"Not ready yet")]
        window.press("Send test")
        run_jobs()
        window.press("Refresh")
        window.sees("Not ready yet")
        window.press("Redeliver")
        run_jobs()
        window.press("Refresh")
        window.sees("Delivered")
        window.check_accessibility()
        window.screenshot("webhook-delivery")

        window.go("Sub-tenants", "Import")
        upload("Name;Parent\nNorth;Nowhere\n;North")
        window.sees("2 errors")
        window.screenshot("import-errors")
        window.press("Choose another file")
        upload("Name;Parent;Plan\nOslo;North;pro\nNorth;;free")
        window.sees("Would create 2 tenants.")
        window.check_accessibility()
        window.screenshot("import-checked")
        window.press("Import")
        window.sees("Created 2 tenants.")
        assert Tenant.objects.get(name="Oslo").parent.parent == cast.acme.tenant
        run_jobs()
        assert receiver.requests[-1].verified(secret)["data"]["name"] == "North"

    window.go("Settings", "Webhooks")
    window.screenshot("webhooks")
    window.press("Billing")
    window.screenshot("webhook")
    window.press("All deliveries")
    window.sees("Tenant created")
    window.screenshot("webhook-deliveries")

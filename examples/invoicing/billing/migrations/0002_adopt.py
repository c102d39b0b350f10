from django.db import migrations

from tenants.adoption import AdoptModel


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial"), ("tenants", "0001_initial")]

    operations = [
        AdoptModel("customer", tenant="Acme"),
        AdoptModel("invoice", path="customer__tenant", tenant="Acme"),
        AdoptModel("payment", path="invoice__tenant"),
    ]

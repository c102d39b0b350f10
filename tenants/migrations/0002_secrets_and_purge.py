import uuid
from pathlib import Path

import django.contrib.postgres.indexes
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import tenants.encryption
import tenants.isolation

GUARDS = (Path(__file__).parent / "sql" / "0002_guards.sql").read_text()


class Migration(migrations.Migration):
    dependencies = [
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Leftover",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("field", models.TextField()),
                ("name", models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name="Secret",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("key", models.CharField(max_length=100)),
                (
                    "value",
                    tenants.encryption.EncryptedField(
                        bound_to=("tenant_id", "key"), purpose="tenant-secret"
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(auto_now=True)),
            ],
        ),
        migrations.AddIndex(
            model_name="tenant",
            index=django.contrib.postgres.indexes.GinIndex(
                fields=["attributes"], name="tenant_by_attribute", opclasses=["jsonb_path_ops"]
            ),
        ),
        migrations.AddField(
            model_name="secret",
            name="tenant",
            field=tenants.isolation.TenantField(
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="tenants.tenant",
            ),
        ),
        migrations.AddConstraint(
            model_name="secret",
            constraint=models.UniqueConstraint(
                fields=("tenant", "key"), name="secret_key_is_unique"
            ),
        ),
        migrations.RunSQL(
            [(GUARDS, None)], "DROP FUNCTION tenantry_tree_needs_fresh_reads CASCADE"
        ),
    ]

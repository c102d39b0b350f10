import re
import uuid
from pathlib import Path

import django.contrib.postgres.indexes
import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
from django.db import migrations, models

import tenants.encryption
import tenants.isolation


def sql(name: str) -> migrations.RunSQL:
    """Runs a file whole. Dropping its functions also drops the triggers that call them."""
    text = (Path(__file__).parent / "sql" / f"0001_{name}.sql").read_text()
    functions = re.findall(r"^CREATE FUNCTION (\w+)", text, re.MULTILINE)
    return migrations.RunSQL([(text, None)], f"DROP FUNCTION {', '.join(functions)} CASCADE")


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        sql("isolation"),
        migrations.CreateModel(
            name="RateWindow",
            fields=[
                ("key", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("count", models.IntegerField()),
                ("ends_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Tenant",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=200)),
                ("name_key", models.TextField(editable=False)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("regular", "Regular"),
                            ("bridge", "Bridge"),
                            ("system", "System"),
                        ],
                        default="regular",
                        max_length=10,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("active", "Active"),
                            ("suspended", "Suspended"),
                            ("deleted", "Deleted"),
                        ],
                        default="active",
                        max_length=10,
                    ),
                ),
                ("self_managed", models.BooleanField(default=False)),
                ("audit_visible_to_ancestors", models.BooleanField(default=False)),
                ("attributes", models.JSONField(blank=True, default=dict)),
                ("external_id", models.TextField(blank=True)),
                ("provisioned_via", models.CharField(default="command", max_length=10)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(auto_now=True)),
                ("deleted_at", models.DateTimeField(blank=True, null=True)),
                ("status_before_deletion", models.CharField(blank=True, max_length=10)),
                (
                    "parent",
                    models.ForeignKey(
                        default=uuid.UUID("00000000-0000-4000-8000-000000000001"),
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="children",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Origin",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("model", models.CharField(max_length=100)),
                ("object_uuid", models.UUIDField(db_index=True)),
                ("rule", models.CharField(max_length=20)),
                ("identity_uuid", models.UUIDField(db_index=True, null=True)),
                ("expires_at", models.DateTimeField(null=True)),
                (
                    "context",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "subject",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                ("uuid", models.UUIDField(default=uuid.uuid4)),
                ("type", models.CharField(max_length=100)),
                ("data", models.JSONField(default=dict)),
                ("actor", models.JSONField()),
                ("actor_uuid", models.UUIDField(null=True)),
                ("subject_tenant_uuid", models.UUIDField(null=True)),
                ("rule", models.CharField(max_length=20)),
                ("request_id", models.CharField(max_length=64)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tenant",
                    tenants.isolation.TenantField(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Closure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("depth", models.IntegerField()),
                ("barrier", models.SmallIntegerField()),
                (
                    "descendant_status",
                    models.CharField(
                        choices=[
                            ("active", "Active"),
                            ("suspended", "Suspended"),
                            ("deleted", "Deleted"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "ancestor",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "descendant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="paths",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Workspace",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=200)),
                ("description", models.CharField(blank=True, max_length=1000)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tenant",
                    tenants.isolation.TenantField(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.UniqueConstraint(fields=("name_key",), name="tenant_name_is_unique"),
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("name", "SYSTEM"),
                        ("parent__isnull", True),
                        ("self_managed", False),
                        ("status", "active"),
                        ("type", "system"),
                        ("uuid", uuid.UUID("00000000-0000-4000-8000-000000000001")),
                    ),
                    models.Q(
                        models.Q(
                            ("uuid", uuid.UUID("00000000-0000-4000-8000-000000000001")),
                            _negated=True,
                        ),
                        ("type__in", ["regular", "bridge"]),
                    ),
                    _connector="OR",
                ),
                name="system_tenant_is_fixed",
            ),
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("parent__isnull", False),
                    ("uuid", uuid.UUID("00000000-0000-4000-8000-000000000001")),
                    _connector="OR",
                ),
                name="tenant_tree_has_one_root",
            ),
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.CheckConstraint(
                condition=models.Q(("parent", models.F("uuid")), _negated=True),
                name="tenant_is_not_its_parent",
            ),
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("type", "bridge"), _negated=True),
                    models.Q(
                        ("parent", uuid.UUID("00000000-0000-4000-8000-000000000001")),
                        ("self_managed", True),
                    ),
                    _connector="OR",
                ),
                name="bridge_is_self_managed_under_the_root",
            ),
        ),
        migrations.AddConstraint(
            model_name="tenant",
            constraint=models.CheckConstraint(
                condition=models.Q(("status__in", ["active", "suspended", "deleted"])),
                name="tenant_status_is_known",
            ),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["tenant", "type", "id"], name="event_by_type"),
        ),
        migrations.AddConstraint(
            model_name="closure",
            constraint=models.UniqueConstraint(
                fields=("ancestor", "descendant"),
                include=("barrier", "descendant_status", "depth"),
                name="closure_path_is_unique",
            ),
        ),
        migrations.AddConstraint(
            model_name="closure",
            constraint=models.UniqueConstraint(
                fields=("descendant", "depth"), name="closure_has_one_ancestor_per_depth"
            ),
        ),
        migrations.AddConstraint(
            model_name="workspace",
            constraint=models.UniqueConstraint(
                models.F("tenant"),
                django.db.models.functions.text.Lower("name"),
                name="workspace_name_is_unique",
            ),
        ),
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
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["tenant", "uuid"], name="event_by_uuid"),
        ),
        sql("tree"),
        sql("events"),
    ]

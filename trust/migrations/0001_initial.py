import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

KEEP_BRIDGES_OUT = """
CREATE FUNCTION tenantry_trust_keeps_bridges_out() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM tenants_tenant
               WHERE uuid IN (NEW.tenant_id, NEW.trusted_id) AND type = 'bridge') THEN
        RAISE check_violation USING CONSTRAINT = 'bridge_has_no_trust',
            MESSAGE = 'A bridge neither grants nor receives trust (bridge_has_no_trust).';
    END IF;
    RETURN NULL;
END $$;

CREATE CONSTRAINT TRIGGER bridge_has_no_trust AFTER INSERT OR UPDATE OF tenant_id, trusted_id
ON trust_grant FOR EACH ROW EXECUTE FUNCTION tenantry_trust_keeps_bridges_out();
"""


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Grant",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("permissions", models.JSONField()),
                ("expires_at", models.DateTimeField(null=True)),
                ("remind_at", models.DateTimeField(null=True)),
                ("granted_by", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "trusted",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("tenant", "trusted"), name="one_grant_per_pair"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("tenant", models.F("trusted")), _negated=True),
                        name="tenant_does_not_trust_itself",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("tenant", uuid.UUID("00000000-0000-4000-8000-000000000001")),
                            _negated=True,
                        ),
                        name="system_tenant_grants_no_trust",
                    ),
                ],
            },
        ),
        migrations.RunSQL(
            [KEEP_BRIDGES_OUT], ["DROP FUNCTION tenantry_trust_keeps_bridges_out CASCADE"]
        ),
    ]

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("bridges", "0001_initial"),
        ("identities", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="identityinvitation",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="identities.account",
            ),
        ),
        migrations.AddField(
            model_name="identityinvitation",
            name="bridge",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="tenants.tenant"
            ),
        ),
        migrations.AddField(
            model_name="identityinvitation",
            name="home",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="tenants.tenant"
            ),
        ),
        migrations.AddField(
            model_name="stakeholder",
            name="bridge",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="tenants.tenant"
            ),
        ),
        migrations.AddField(
            model_name="stakeholder",
            name="tenant",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="tenants.tenant"
            ),
        ),
        migrations.AddConstraint(
            model_name="identityinvitation",
            constraint=models.UniqueConstraint(
                condition=models.Q(("stored_status__in", ["invited", "joined"])),
                fields=("bridge", "account"),
                name="one_live_invitation_per_person",
            ),
        ),
        migrations.AddConstraint(
            model_name="identityinvitation",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("stored_status", "revoked"),
                        models.Q(("revoked_reason", ""), _negated=True),
                    ),
                    models.Q(
                        models.Q(("stored_status", "revoked"), _negated=True),
                        ("revoked_reason", ""),
                    ),
                    _connector="OR",
                ),
                name="only_a_revoked_invitation_has_a_reason",
            ),
        ),
        migrations.AddConstraint(
            model_name="identityinvitation",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("stored_status", "joined"), _negated=True),
                    ("identity_uuid__isnull", False),
                    _connector="OR",
                ),
                name="a_joined_invitation_has_an_identity",
            ),
        ),
        migrations.AddConstraint(
            model_name="stakeholder",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("bridge", "tenant"),
                name="one_current_stint",
            ),
        ),
        migrations.AddConstraint(
            model_name="stakeholder",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("is_current", True),
                    models.Q(("status__in", ["invited", "joined"]), _negated=True),
                    _connector="OR",
                ),
                name="a_live_stint_is_current",
            ),
        ),
        migrations.AddConstraint(
            model_name="stakeholder",
            constraint=models.CheckConstraint(
                condition=models.Q(("bridge", models.F("tenant")), _negated=True),
                name="bridge_is_not_its_own_stakeholder",
            ),
        ),
    ]

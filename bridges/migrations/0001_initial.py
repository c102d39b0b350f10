import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("identities", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="IdentityInvitation",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "stored_status",
                    models.CharField(
                        choices=[
                            ("invited", "Invited"),
                            ("joined", "Joined"),
                            ("declined", "Declined"),
                            ("expired", "Expired"),
                            ("revoked", "Revoked"),
                        ],
                        default="invited",
                        max_length=10,
                    ),
                ),
                (
                    "revoked_reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("stakeholder-left", "Their home tenant left the bridge"),
                            ("home-identity-removed", "They are no longer in their home tenant"),
                            ("admin-revoked", "Revoked by the bridge"),
                            ("identity-left", "They left the bridge"),
                        ],
                        max_length=30,
                    ),
                ),
                ("identity_uuid", models.UUIDField(null=True)),
                ("invited_by", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField()),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="identities.account",
                    ),
                ),
                (
                    "bridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "home",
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
                        condition=models.Q(("stored_status__in", ["invited", "joined"])),
                        fields=("bridge", "account"),
                        name="one_live_invitation_per_person",
                    ),
                    models.CheckConstraint(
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
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("stored_status", "joined"), _negated=True),
                            ("identity_uuid__isnull", False),
                            _connector="OR",
                        ),
                        name="a_joined_invitation_has_an_identity",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Stakeholder",
            fields=[
                ("uuid", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("invited", "Invited"),
                            ("joined", "Joined"),
                            ("declined", "Declined"),
                            ("left", "Left"),
                            ("removed", "Removed"),
                        ],
                        default="invited",
                        max_length=10,
                    ),
                ),
                ("is_current", models.BooleanField(default=True)),
                ("invited_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("joined_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                (
                    "bridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "tenant",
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
                        condition=models.Q(("is_current", True)),
                        fields=("bridge", "tenant"),
                        name="one_current_stint",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("is_current", True),
                            models.Q(("status__in", ["invited", "joined"]), _negated=True),
                            _connector="OR",
                        ),
                        name="a_live_stint_is_current",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("bridge", models.F("tenant")), _negated=True),
                        name="bridge_is_not_its_own_stakeholder",
                    ),
                ],
            },
        ),
    ]

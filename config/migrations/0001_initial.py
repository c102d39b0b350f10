from django.db import migrations


class Migration(migrations.Migration):
    """Each new account looks for a user who already has its address, in any case."""

    initial = True

    dependencies = [("auth", "0012_alter_user_first_name_max_length")]

    operations = [
        migrations.RunSQL(
            "CREATE INDEX user_by_address ON auth_user (lower(email))", "DROP INDEX user_by_address"
        )
    ]

from pathlib import Path

from django.db import migrations

GROWTH = (Path(__file__).parent / "sql" / "0003_growth.sql").read_text()


class Migration(migrations.Migration):
    dependencies = [("tenants", "0002_secrets_and_purge")]

    operations = [migrations.RunSQL([(GROWTH, None)], migrations.RunSQL.noop)]

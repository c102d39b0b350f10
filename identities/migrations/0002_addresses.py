"""The functions by which accounts follow their users' addresses. See identities/services/addresses.py."""

import re
from pathlib import Path

from django.db import migrations

SQL = (Path(__file__).parent / "sql" / "0002_addresses.sql").read_text()
FUNCTIONS = re.findall(r"^CREATE FUNCTION (\w+)", SQL, re.MULTILINE)


class Migration(migrations.Migration):
    dependencies = [("identities", "0001_initial")]

    operations = [migrations.RunSQL([(SQL, None)], f"DROP FUNCTION {', '.join(FUNCTIONS)} CASCADE")]

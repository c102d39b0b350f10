"""The peak memory of an export as its tenant grows tenfold, from one run.

    python -m benchmarks.exporting [--rows 50000]

It fails if the larger export takes a tenth more.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from .scratch import enter_scratch_installation

TARGET = 1.1
FILE_BYTES_PER_ROW = 200

_EVENTS = """
    INSERT INTO tenants_event (tenant_id, uuid, type, data, actor, rule, request_id, created_at)
    SELECT %s, gen_random_uuid(), 'NoteEvent', jsonb_build_object('text', repeat(md5(n::text), 4)),
           '{}', 'system', '', now()
    FROM generate_series(1, %s) n
"""

# A process starts with its parent's peak, so a small one has to launch the one that is measured.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def tenant_with(rows: int) -> Any:
    """Its log holds the rows, and its folder one file that grows with them."""
    from django.core.files import File
    from django.core.files.storage import default_storage
    from django.db import connection

    from tenants.access import Actor
    from tenants.files import folder_of
    from tenants.isolation import tenant_scope
    from tenants.services import create_tenant

    tenant = create_tenant(actor=Actor.operator("benchmark"), name=f"{rows} rows")
    with tenant_scope(tenant), connection.cursor() as cursor:
        cursor.execute(_EVENTS, [tenant.pk, rows])
    with tempfile.TemporaryFile() as noise:
        noise.writelines(os.urandom(FILE_BYTES_PER_ROW) for _ in range(rows))
        default_storage.save(f"{folder_of(tenant)}/noise", File(noise))
    return tenant


def peak_mib(rows: int) -> float:
    """The most resident memory that the command's process had."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.zip"
        command = [sys.executable, "manage.py", "export_tenant", tenant_with(rows).name, path]
        maxrss = int(subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command]))
        with ZipFile(path) as archive:
            if json.loads(archive.read("manifest.json"))["rows"]["data/tenants.event.jsonl"] < rows:
                sys.exit("The export lacks rows.")
        peak = maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"{rows:,} rows, a ZIP of {path.stat().st_size / 2**20:.0f} MiB: {peak:.1f} MiB")
        return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=50_000)
    rows = parser.parse_args().rows
    enter_scratch_installation("benchmarks.exporting")
    small = peak_mib(rows)
    ratio = peak_mib(10 * rows) / small
    print(f"Tenfold takes {ratio:.2f} times the memory. The target is at most {TARGET}.")
    sys.exit(0 if ratio <= TARGET else 1)


if __name__ == "__main__":
    main()

import base64

from ..table import ADMINS_WITHOUT_DELEGATES, Row

FORM = {"checked": base64.b64encode(b"name\nAcme North").decode(), "_import": ""}

ROWS = [
    Row("tenantry:tenant-import", "GET", ADMINS_WITHOUT_DELEGATES, page=True),
    Row("tenantry:tenant-import", "POST", ADMINS_WITHOUT_DELEGATES, 302, body=FORM, page=True),
]

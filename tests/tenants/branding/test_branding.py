import base64
import re
from itertools import product
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from identities.services import invite
from tenants.branding.colours import readable
from tenants.branding.logos import MAX_LOGO_BYTES, clean_logo
from tenants.branding.services import update_branding
from tenants.errors import Invalid
from tenants.links import tenant_path
from tenants.models import Tenant
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import OPERATOR

from .pictures import SCRIPT, chunk, jpeg, png, segment


def patch(org, status=200, **body):
    if isinstance(body.get("logo"), bytes):
        body["logo"] = base64.encodebytes(body["logo"]).decode()
    return org.admin.api.expect(status, "PATCH", org.url("/branding"), body)


def styles(caller, tenant):
    return caller.signed_in().get(tenant_path(tenant, "tenantry:stylesheet")).text


def test_each_value_is_set_kept_and_removed_by_itself(cast):
    nothing = {"colour": None, "logoUrl": None}
    assert patch(cast.acme, colour=" F80 ") == {**nothing, "colour": "#ff8800"}
    both = patch(cast.acme, logo=png())
    assert cast.acme.viewer.api.read(cast.acme.url("/branding")) == both
    assert cast.globex.admin.api.read(cast.globex.url("/branding")) == nothing
    with nothing_changes():
        data_url = f"data:image/png;base64,{base64.b64encode(png()).decode()}"
        assert patch(cast.acme, colour="#FF8800", logo=data_url) == both
    assert patch(cast.acme, colour=None) == {**both, "colour": None}
    assert patch(cast.acme, logo=None) == nothing
    changes = [
        event.data["changed"] for event in events(cast.acme.pk, "TenantBrandingUpdatedEvent")
    ]
    assert changes == [["colour"], ["logo"], ["colour"], ["logo"]]


@pytest.mark.parametrize(
    ("sent", "kept", "type"),
    [
        (png(extra=chunk(b"tEXt", SCRIPT)) + SCRIPT, png(), "image/png"),
        (jpeg(extra=segment(0xFE, SCRIPT) + b"\xff") + SCRIPT, jpeg(), "image/jpeg"),
    ],
    ids=["png", "jpeg"],
)
def test_a_logo_is_served_as_nothing_but_a_picture(cast, client, sent, kept, type):
    served = client.get(urlsplit(patch(cast.acme, logo=sent)["logoUrl"]).path)
    assert (served.content, served["Content-Type"]) == (kept, type)
    assert served["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in served["Content-Security-Policy"]


def test_a_logos_address_is_its_own_and_ends_with_it(cast, client):
    old, new = (urlsplit(patch(cast.acme, logo=logo)["logoUrl"]).path for logo in (jpeg(), png()))
    elsewhere = new.replace(str(cast.acme.pk), str(cast.globex.pk))
    assert [client.get(path).status_code for path in (new, old, elsewhere)] == [200, 404, 404]
    Tenant.objects.filter(pk=cast.acme.pk).update(status="deleted")
    assert client.get(new).status_code == 404


def test_a_bad_logo_or_colour_is_refused_and_nothing_is_saved(cast):
    logos = {
        b'<svg xmlns="http://www.w3.org/2000/svg">' + SCRIPT + b"</svg>": "PNG or JPEG",
        b"GIF89a" + SCRIPT: "PNG or JPEG",
        png()[:8] + SCRIPT: "damaged",
        png().replace(b"IDAT", b"IDAX"): "damaged",
        png(width=4097, height=1): "4096 pixels",
        "not Base64!": "Base64",
    }
    with nothing_changes():
        for logo, complaint in logos.items():
            assert complaint in patch(cast.acme, 400, colour="#123", logo=logo)["errors"]["logo"][0]
        assert "512 KB" in patch(cast.acme, 413, logo=png() + bytes(MAX_LOGO_BYTES))["detail"]
        for colour in ("red", "#12345", "#123456;}body{display:none"):
            assert "hexadecimal" in patch(cast.acme, 400, colour=colour)["errors"]["colour"][0]


def test_a_picture_that_is_cut_short_anywhere_is_refused():
    for whole in (png(), jpeg()):
        for length in range(len(whole)):
            with pytest.raises(Invalid):
                clean_logo(whole[:length])


def test_a_tenants_stylesheet_has_its_branding_for_those_with_a_way_in(cast):
    branding = update_branding(actor=OPERATOR, tenant=cast.acme.pk, colour="#0b7285", logo=png())
    for caller in (cast.acme.viewer, cast.agency.admin, cast.holding.admin):
        sheet = styles(caller, cast.acme.pk)
        assert "--accent: #0b7285" in sheet
        assert branding.logo_path in sheet
    assert styles(cast.globex.admin, cast.acme.pk) == styles(cast.globex.admin, uuid4()) == ""
    assert styles(cast.acme.admin, cast.labs.pk) == ""


def test_the_form_changes_only_what_was_touched(cast):
    def submit(**data):
        page = tenant_path(cast.acme.pk, "tenantry:branding")
        assert cast.acme.admin.signed_in().post(page, data).status_code == 302
        now = cast.acme.admin.api.read(cast.acme.url("/branding"))
        return now["colour"], bool(now["logoUrl"])

    assert submit(colour="#3b4fd8", logo=SimpleUploadedFile("a.svg", png())) == (None, True)
    assert submit(colour="#0b7285") == ("#0b7285", True)
    assert submit(colour="#0b7285", remove_logo="on") == ("#0b7285", False)
    assert submit(colour="#0b7285", remove_colour="on") == (None, False)


def test_mail_has_the_branding_of_the_tenant_that_sends_it(cast, mailoutbox):
    Tenant.objects.filter(pk=cast.acme.pk).update(name='Acme "<b>')
    logo = patch(cast.acme, colour="#ffee00", logo=png())["logoUrl"]
    for org in (cast.acme, cast.globex):
        invite(actor=OPERATOR, tenant=org.pk, email="new@example.test")
    run_jobs()
    acme, globex = (message.alternatives[0].content for message in mailoutbox)
    assert f'<img src="{logo}" alt="Acme &quot;&lt;b&gt;"' in acme
    assert re.findall("background:(#\\w+);color:#ffffff", acme) == [readable("#ffee00")]
    assert "<img" not in globex
    assert "background:#3b4fd8" in globex


def test_any_colour_is_readable_in_mail_and_a_dark_one_is_left_alone():
    def luminance(colour):
        shares = [((c / 255 + 0.055) / 1.055) ** 2.4 for c in bytes.fromhex(colour[1:])]
        return sum(w * s for w, s in zip((0.2126, 0.7152, 0.0722), shares, strict=True)) + 0.05

    for channels in product(range(0, 256, 51), repeat=3):
        shown = readable(f"#{bytes(channels).hex()}")
        assert luminance("#f7f8fa") / luminance(shown) >= 4.5
    assert readable("#0b7285") == "#0b7285"

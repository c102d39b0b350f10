from ..table import ANONYMOUS, ANYONE, PEOPLE, Row


def page(route, allowed, status=200, **options):
    return Row(route, "GET", frozenset(allowed), status, None, page=True, foreign=None, **options)


ROWS = [
    page("account_signup", {ANONYMOUS}, denied=(302,)),
    page("account_login", {ANONYMOUS}, denied=(302,)),
    page("account_logout", PEOPLE),
    page("account_inactive", ANYONE),
    page("account_reauthenticate", PEOPLE),
    page("account_change_password", PEOPLE),
    page("account_reset_password", ANYONE),
    page("account_reset_password_done", ANYONE),
    page("account_reset_password_from_key", ANYONE, objects=lambda cast, org: ["1", "wrong"]),
    page("account_reset_password_from_key_done", ANYONE),
    page("account_email_verification_sent", ANYONE),
    page("account_confirm_email", ANYONE, objects=lambda cast, org: ["wrong"]),
    page("mfa_index", PEOPLE),
    # With no sign-in under way, and with no second factor yet, these lead elsewhere or nowhere.
    page("mfa_authenticate", ANYONE, 302),
    page("mfa_reauthenticate", PEOPLE, 302),
    page("mfa_deactivate_totp", PEOPLE, 404),
    page("mfa_view_recovery_codes", PEOPLE, 404),
    page("mfa_download_recovery_codes", PEOPLE, 404),
    # These first ask for the password again.
    page("mfa_activate_totp", PEOPLE, 302),
    page("mfa_generate_recovery_codes", PEOPLE, 302),
]

"""Stands in for DNS throughout the suite, so that no test asks a real resolver."""

records = {}


def lookup(name):
    found = records.get(name, [])
    if isinstance(found, Exception):
        raise found
    return found


def publish(domain):
    records.setdefault(domain.record_name, []).append(domain.record_value)
    return domain

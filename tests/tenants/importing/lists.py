"""An organisation list in the shape of those that registers publish."""

import csv
import io
import random

HEADINGS = ["Ref", "Body", "Sponsor ref", "Kind", "Founded"]
TOWNS = ["Élan", "Eagle", "Fjord", "Zenith", "Örebro", "Łódź", "Ash", "Birch", "Cove", "Dale"]
SERVICES = ["Parks", "Roads", "Schools", "Water", "Housing", "Libraries", "Health", "Fire", "Ports"]
OFFICES = ["Audit Office", "Finance", "Legal, Risk & Compliance"]


def register():
    """1,000 rows in no order: parents by id, top rows that name themselves, repeated names."""
    rows = []

    def add(name, parent, kind):
        ref = f"R{len(rows) + 1:04}"
        rows.append([ref, name, parent or ref, kind, 1900 + len(rows) % 120])
        return ref

    for town in TOWNS:
        council = add(f"{town} Council", None, "council")
        for service in SERVICES:
            department = add(f"{town} {service}", council, "department")
            for name in [*OFFICES, *(f"{town} {service} District {n}" for n in range(1, 8))]:
                add(name, department, "office")
    random.Random(1).shuffle(rows)
    return rows


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows([HEADINGS, *rows])
    return text.getvalue().encode("utf-8-sig")

"""The HTTP API's tables, from its OpenAPI document and its views."""

from collections import defaultdict

from drf_spectacular.generators import SchemaGenerator

from .markdown import code, codes

TENANT = "/api/tenants/{tenantUuid}"
PAGING = {"page", "pageSize"}


def tables():
    generator = SchemaGenerator()
    document = generator.get_schema(public=True)
    schemas = Schemas(document["components"]["schemas"])
    tables = defaultdict(dict)
    for path, _pattern, method, view in generator._get_paths_and_endpoints():
        if operation := document["paths"].get(path, {}).get(method.lower()):
            row = {"Takes": _takes(operation, schemas), "Answers": _answers(operation, schemas)}
            # A view that names no permission leaves the matter to its service.
            if permission := hasattr(view, "get_permission") and view.get_permission():
                row["Needs"] = code(permission)
            route = f"{method} {path.replace(TENANT, '{t}') if path.startswith(TENANT) else path}"
            tables[f"routes {operation['tags'][0]}"][code(route)] = row
    return {**tables, "objects": schemas.answered()}


def _takes(operation, schemas):
    query = [
        each["name"]
        for each in operation.get("parameters", [])
        if each["in"] == "query" and each["name"] not in PAGING
    ]
    parts = [f"Query: {codes(query)}."] if query else []
    if body := operation.get("requestBody"):
        media, content = min(body["content"].items())
        schema = schemas.resolved(content["schema"])
        fields = [
            name + ("" if name in schema.get("required", ()) else "?")
            for name, field in schema.get("properties", {}).items()
            if not field.get("readOnly")
        ]
        if fields:
            parts.append(f"{'Form' if 'multipart' in media else 'Body'}: {codes(fields)}.")
    return " ".join(parts)


def _answers(operation, schemas):
    return "; ".join(
        ", ".join(
            [status, *(schemas.named(c["schema"]) for c in answer.get("content", {}).values())]
        )
        for status, answer in operation["responses"].items()
        if status.startswith("2")
    )


class Schemas:
    def __init__(self, components):
        self.components = components
        self.met = set()

    def resolved(self, schema):
        return self.components[_reference(schema)] if "$ref" in schema else schema

    def named(self, schema):
        if schema.get("format") == "binary":
            return "a file"
        if "items" in schema:
            return f"a list of {self.named(schema['items'])}"
        if (name := _reference(schema)).startswith("Paginated"):
            return f"a page of {self.named(self.resolved(schema)['properties']['items']['items'])}"
        self.met |= {name} - {""}
        return name or "JSON"

    def answered(self):
        fields = {name: self.components[name].get("properties", {}) for name in sorted(self.met)}
        return {
            name: {
                "Fields": codes(key for key, field in each.items() if not field.get("writeOnly"))
            }
            for name, each in fields.items()
        }


def _reference(schema):
    return schema.get("$ref", "").rpartition("/")[2]

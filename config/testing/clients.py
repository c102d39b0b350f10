"""A test client for Tenantry's HTTP API."""

import json
from typing import Any

from django.test import Client


class Api(Client):
    """A Django test client that sends JSON, with a bearer token if it is given one."""

    def __init__(self, token: str | None = None) -> None:
        super().__init__(headers={"Authorization": f"Bearer {token}"} if token else {})

    def send(self, method: str, path: str, body: object = None) -> Any:
        data = "" if body is None else json.dumps(body, default=str)
        return self.generic(method, path, data, "application/json")

    def expect(self, status: int, method: str, path: str, body: object = None) -> Any:
        response = self.send(method, path, body)
        assert response.status_code == status, (response.status_code, response.content)
        return response.json() if response.content else None

    def read(self, path: str) -> Any:
        return self.expect(200, "GET", path)

    def items(self, path: str) -> list[Any]:
        return self.read(path)["items"]

    def create(self, path: str, body: object = None) -> Any:
        return self.expect(201, "POST", path, body)

    def refused(self, status: int, method: str, path: str, body: object = None) -> str:
        """The problem's code."""
        return self.expect(status, method, path, body)["code"]

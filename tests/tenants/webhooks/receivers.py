"""A listener on loopback, which is the only place that a test's webhook can reach."""

import json
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest
from standardwebhooks import Webhook as Verifier

from tenants.webhooks.delivery import destinations

HOST, LOOPBACK = "receiver.test", "127.0.0.1"


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes

    def verified(self, secret):
        return Verifier(secret).verify(self.body, self.headers)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append(Request(self.path, dict(self.headers), body))
        answer = self.server.answers.pop(0) if self.server.answers else 204
        with suppress(OSError):
            if callable(answer):
                answer(self)
            else:
                self.answer(answer)

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


class Receiver(ThreadingHTTPServer):
    """`answers` are statuses or functions of the handler. When they run out, it answers 204."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), Handler)
        self.requests, self.answers, self.lookups, self.connections = [], [], [], 0
        self.url = f"http://{HOST}:{self.server_port}/events"

    def server_bind(self):
        """Without the lookup of its own name that HTTPServer makes."""
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def verify_request(self, request, address):
        self.connections += 1
        return True

    def resolve(self, host, port):
        self.lookups.append(host)
        if host not in (HOST, f"other.{HOST}", LOOPBACK) or port != self.server_port:
            raise socket.gaierror
        return [LOOPBACK]

    @property
    def types(self):
        return [json.loads(request.body)["type"] for request in self.requests]


@contextmanager
def receiving(settings):
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = [LOOPBACK]
    with Receiver() as receiver, pytest.MonkeyPatch.context() as patch:
        patch.setattr(destinations, "resolve", receiver.resolve)
        threading.Thread(target=receiver.serve_forever, args=[0.002]).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()

import pytest

from .providers import Idp, document_server


@pytest.fixture
def idp(db):
    return Idp()


@pytest.fixture
def server():
    with document_server() as running:
        yield running

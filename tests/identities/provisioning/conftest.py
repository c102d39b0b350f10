import pytest

from .openid import openid_server
from .providers import Idp, document_server


@pytest.fixture
def idp(db):
    return Idp()


@pytest.fixture
def server():
    with document_server() as running:
        yield running


@pytest.fixture(scope="package")
def openid():
    with openid_server() as running:
        yield running

import socket

import pytest

from analysis.data.download import SERVICES, client, eurostat
from tests.data.download.services import EMAIL, PASSWORD, Service, serving


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """A mock of both services. The real addresses are replaced, and nothing else resolves."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *rest, **more):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("HMD_USERNAME", EMAIL)
    monkeypatch.setenv("HMD_PASSWORD", PASSWORD)
    monkeypatch.setattr(client, "PAUSES", (0, 0, 0))
    monkeypatch.setattr(eurostat, "POLL_SECONDS", 0)
    with serving(Service()) as service:
        assert service.address.startswith("http://127.0.0.1:")
        for name, kind in SERVICES.items():
            monkeypatch.setattr(kind, "address", service.address)
            monkeypatch.setenv(f"MORTBOOK_{name.upper()}_URL", service.address)
        yield service

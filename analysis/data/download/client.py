"""Requests to one host, with timeouts, retries and a limit on size."""

from __future__ import annotations

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self
from urllib.parse import urljoin, urlsplit

import requests

from analysis.core.errors import InputError, MortbookError
from analysis.data import limits

TIMEOUT_SECONDS = 60.0
DEADLINE_SECONDS = 600.0
PAUSES = (2.0, 8.0, 30.0)
"""Seconds before each further attempt."""
MAX_BYTES = 50 * limits.MEGABYTE
_LONGEST_PAUSE = 120
_MAX_REDIRECTS = 5
_PASSING = (408, 429, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class DownloadError(MortbookError):
    """A service or the network failed. The files of that country are as they were."""

    def __str__(self) -> str:
        return f"{self.args[0]}. Earlier files are unchanged."


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def is_page(self) -> bool:
        return bool(re.search(rb"(?i)<(!doctype html|html|head|body|form)\b", self.body[:2000]))

    @property
    def is_login_page(self) -> bool:
        return bool(re.search(rb"""(?i)<input[^>]*\b(type|name)=["']?password\b""", self.body))


class Client:
    """Cookies live in memory only, and no request goes to any host but that of `address`."""

    def __init__(self, name: str, address: str) -> None:
        self.name, self.address = name, address.rstrip("/")
        self._origin = _origin(address)
        scheme, host, _ = self._origin
        if not host or not (scheme == "https" or (scheme == "http" and host in _LOOPBACK)):
            raise InputError(
                f"the address of {name} must start with https://, unless it is on this computer",
                remedy=f"Correct or unset MORTBOOK_{name.upper()}_URL",
            )
        self._session = requests.Session()
        self._session.headers["User-Agent"] = "mortbook"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def get(self, path: str, what: str) -> Reply:
        """`what` names the request in errors."""
        return self._attempts(path, None, what, PAUSES)

    def post(self, path: str, form: Mapping[str, str], what: str) -> Reply:
        """Sent once only: repeated logins can lock an account."""
        return self._attempts(path, form, what, ())

    def _attempts(
        self, path: str, form: Mapping[str, str] | None, what: str, pauses: tuple[float, ...]
    ) -> Reply:
        for pause in (*pauses, None):
            asked = ""
            try:
                reply = self._follow(self.address + path, form, what)
            except requests.exceptions.SSLError:
                raise DownloadError(
                    f"{what}: no trusted connection to {self.name} could be made. If a proxy "
                    "inspects the traffic, name its certificate in REQUESTS_CA_BUNDLE"
                ) from None
            except requests.Timeout:
                fault = "did not answer in time"
            except (requests.RequestException, ValueError):
                fault = "could not be reached, or the transfer broke off"
            else:
                if reply.status not in _PASSING:
                    return reply
                fault, asked = f"answered HTTP {reply.status}", reply.headers.get("Retry-After", "")
            if pause is not None:
                wanted = int(asked) if re.fullmatch("[0-9]{1,9}", asked) else 0
                time.sleep(max(pause, min(wanted, _LONGEST_PAUSE)))
        tries = f" in {len(pauses) + 1} attempts" if pauses else ""
        raise DownloadError(f"{what}: {self.name} {fault}{tries}; try again later")

    def _follow(self, url: str, form: Mapping[str, str] | None, what: str) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            with self._session.request(
                "GET" if form is None else "POST",
                url,
                data=form,
                timeout=TIMEOUT_SECONDS,
                stream=True,
                allow_redirects=False,
            ) as response:
                if not response.is_redirect:
                    return Reply(response.status_code, response.headers, _body(response, what))
            url = urljoin(url, response.headers["Location"])
            if _origin(url) != self._origin:
                raise DownloadError(
                    "{}: {} redirects to another host, {}://{}:{}, which is not followed".format(
                        what, self.name, *_origin(url)
                    )
                )
            form = form if response.status_code in (307, 308) else None
        raise DownloadError(f"{what}: {self.name} redirects more than {_MAX_REDIRECTS} times")


def check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        megabytes = MAX_BYTES / limits.MEGABYTE
        raise DownloadError(f"{what}: the answer is larger than the limit of {megabytes:g} MB")


def _body(response: requests.Response, what: str) -> bytes:
    body, deadline = bytearray(), time.monotonic() + DEADLINE_SECONDS
    for block in response.iter_content(8192):
        body += block
        check_size(len(body), what)
        if time.monotonic() > deadline:
            raise requests.Timeout
    return bytes(body)


def _origin(url: str) -> tuple[str, str | None, int | None]:
    """Scheme, host and port. An address that parsers could read differently has no host."""
    try:
        parts = urlsplit(url)
        plain = re.fullmatch(r"[A-Za-z0-9.:\[\]_-]+", parts.netloc)
        port = parts.port or {"http": 80, "https": 443}.get(parts.scheme)
    except ValueError:
        return "", None, None
    return parts.scheme, parts.hostname if plain else None, port

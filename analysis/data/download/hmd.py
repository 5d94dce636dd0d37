"""The Human Mortality Database, through the login form that R's HMDHFDplus uses too."""

from __future__ import annotations

import getpass
import os
import re
import sys
from html.parser import HTMLParser

from analysis.core.errors import InputError
from analysis.data.download.client import Client, DownloadError

FILES = ("Deaths_1x1.txt", "Exposures_1x1.txt")
_LOGIN = "/Account/Login"
_TOKEN = "__RequestVerificationToken"
_CHECK = "Check HMD_USERNAME (your e-mail address) and HMD_PASSWORD by logging in at mortality.org"


class Hmd:
    name = "HMD"
    address = "https://www.mortality.org"
    code = re.compile(r"(?!(CON|PRN|AUX|NUL)$)[A-Z]{3}(_?[A-Z]{2,4})?")  # not Windows's devices
    hint = "Its codes are such as SWE, DEUTNP, FRATNP and GBR_NP"

    def __init__(self, client: Client) -> None:
        self._client = client
        email, password = _credentials()
        page = client.get(_LOGIN, "The login")
        form = _HiddenFields()
        form.feed(page.body.decode("utf-8", "replace"))
        if page.status != 200 or _TOKEN not in form.fields:
            raise DownloadError(
                f"The login: HMD's page (HTTP {page.status}) lacks the usual form, so no password "
                f"was sent. Download {' and '.join(FILES)} in a browser"
            )
        fields = form.fields | {"Email": email, "Password": password}
        reply = client.post(_LOGIN, fields, "The login")
        if reply.status in (401, 403) or reply.is_login_page:
            raise InputError("HMD refused the login, and shows its login page again", remedy=_CHECK)
        if reply.status != 200:
            raise DownloadError(f"The login: HMD answered HTTP {reply.status}")

    def files(self, code: str) -> dict[str, bytes]:
        files = {name: self._table(code, name) for name in FILES}
        if len({tuple(body.rsplit(None, 5)[1:2]) for body in files.values()}) > 1:
            raise DownloadError(f"{code}: deaths and exposures end in different years; try again")
        return files

    def _table(self, code: str, name: str) -> bytes:
        what = f"{code}, {name}"
        reply = self._client.get(f"/File/GetDocument/hmd.v6/{code}/STATS/{name}", what)
        if reply.status == 404:
            raise InputError(f"HMD has no {name} for {code}", remedy=self.hint)
        if reply.status == 401 or reply.is_login_page:
            raise InputError(
                f"HMD sent its login page in place of {name} for {code}", remedy=_CHECK
            )
        if reply.is_page and reply.status == 200:
            raise InputError(
                f"HMD sent a web page, perhaps for a login, in place of {name} for {code}",
                remedy=f"Check the code, and that you can log in at mortality.org. {self.hint}",
            )
        if reply.status != 200 or not re.search(rb"Year\s+Age\s+Female", reply.body[:2000]):
            raise DownloadError(f"{what}: the answer (HTTP {reply.status}) is not HMD's table")
        if not re.search(rb"\s[0-9]+\+(\s+([0-9]+\.[0-9]{2}|\.)){3}\s*$", reply.body[-500:]):
            raise DownloadError(f"{what}: the table is cut short; try again")
        return reply.body


class _HiddenFields(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, str] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        if tag == "input" and given.get("type", "").lower() == "hidden" and given.get("name"):
            self.fields.setdefault(given["name"], given.get("value", ""))


def _credentials() -> tuple[str, str]:
    email, password = os.environ.get("HMD_USERNAME", ""), os.environ.get("HMD_PASSWORD", "")
    if sys.stdin is not None and sys.stdin.isatty():
        try:
            if not email:
                print("HMD e-mail address: ", end="", file=sys.stderr, flush=True)
                email = input()
            password = password or getpass.getpass("HMD password: ")
        except EOFError:
            pass
    if not (email.strip() and password):
        raise InputError(
            "HMD needs a login",
            remedy="Register at mortality.org, then set HMD_USERNAME and HMD_PASSWORD, "
            "or run the command in a terminal to be asked for them",
        )
    return email.strip(), password

"""Eurostat's SDMX 2.1 API, as its guidelines "data query" and "Asynchronous API" describe it."""

from __future__ import annotations

import gzip
import io
import re
import time
import zlib

from analysis.core.errors import InputError
from analysis.data.download import client as transfer
from analysis.data.download.client import Client, DownloadError, Reply

DATASETS = ("demo_magec", "demo_pjan")
"""Deaths by age last birthday, and the population on 1 January."""
POLL_SECONDS = 10.0
MAX_POLLS = 90
_NO_RESULTS = "100"


class Eurostat:
    name = "Eurostat"
    address = "https://ec.europa.eu/eurostat/api/dissemination"
    code = re.compile(r"[A-Z]{2}(_[A-Z]{3})?|(EU|EA|EEA)[0-9]{2}(_[0-9]{4})?|EFTA")
    hint = "Its codes have two letters, such as SE; Greece is EL and the United Kingdom UK"

    def __init__(self, client: Client) -> None:
        self._client = client

    def files(self, code: str) -> dict[str, bytes]:
        return {f"{dataset}.tsv": self._table(dataset, code) for dataset in DATASETS}

    def _table(self, dataset: str, code: str) -> bytes:
        what = f"{code}, {dataset}"
        # The key is frequency, unit, two wildcards and country: the datasets order age and sex
        # differently.
        reply = self._get(
            f"/sdmx/2.1/data/{dataset}/A.NR...{code}?format=TSV&compressed=true", what
        )
        if _element(reply, "queued") is not None:
            reply = self._await(_element(reply, "id") or "", what)
        fault = _element(reply, "faultstring")
        lines = reply.body.decode("utf-8-sig", "replace").strip().splitlines()
        is_table = reply.status == 200 and bool(lines) and "geo\\TIME_PERIOD" in lines[0]
        unknown = reply.status in (400, 404) or _element(reply, "faultcode") == _NO_RESULTS
        if (unknown and not reply.is_page) or (is_table and len(lines) == 1):
            said = f" ({fault:.200})" if fault else ""
            raise InputError(f"Eurostat has no {dataset} for {code}{said}", remedy=self.hint)
        if not is_table:
            page = "a login page" if reply.is_login_page else "a web page" if reply.is_page else ""
            answer = f"{fault:.200}" if fault else page or f"HTTP {reply.status}"
            raise DownloadError(f"{what}: in place of data, the answer is {answer}")
        if len({line.count("\t") for line in lines}) > 1:
            raise DownloadError(f"{what}: the table is cut short; try again")
        if any(not line.split("\t")[0].endswith(f",{code}") for line in lines[1:]):
            raise DownloadError(f"{what}: the answer holds another country")
        return reply.body

    def _await(self, key: str, what: str) -> Reply:
        """Eurostat queues a request that is large, or one of many, and gives a key for it."""
        if not re.fullmatch("[A-Za-z0-9-]{1,100}", key):
            raise DownloadError(f"{what}: Eurostat queued the request without a usable key")
        for _ in range(MAX_POLLS):
            time.sleep(POLL_SECONDS)
            status = _element(self._get(f"/1.0/async/status/{key}", what), "status")
            if status == "AVAILABLE":
                return self._get(f"/1.0/async/data/{key}", what)
            if status not in ("SUBMITTED", "PROCESSING"):
                raise DownloadError(
                    f"{what}: the queued request ended as {status or 'unknown':.40}"
                )
        raise DownloadError(f"{what}: the request is still in Eurostat's queue; try again later")

    def _get(self, path: str, what: str) -> Reply:
        reply = self._client.get(path, what)
        if not reply.body.startswith(b"\x1f\x8b"):
            return reply
        try:
            with gzip.open(io.BytesIO(reply.body)) as stream:
                body = stream.read(transfer.MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise DownloadError(f"{what}: the file is damaged or cut short; try again") from None
        transfer.check_size(len(body), what)
        return Reply(reply.status, reply.headers, body)


def _element(reply: Reply, name: str) -> str | None:
    """The text of the innermost XML element of this name, in any namespace."""
    text = reply.body[:10_000].decode("utf-8", "replace")
    found = [part.strip() for part in re.findall(rf"<(?:\w+:)?{name}\b[^>]*>([^<]*)", text)]
    return max(found, key=len) if found else None

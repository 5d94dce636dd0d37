"""A local stand-in for Eurostat and HMD, with simulated data."""

import gzip
import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

EMAIL, PASSWORD = "actuary@example.org", "pä55 &=word"
YEARS = range(2018, 2022)
LOGIN_PAGE = b"""<!DOCTYPE html><html><body><form method="post">
<input type="email" name="Email"><input type="password" name="Password">
<input name="__RequestVerificationToken" type="hidden" value="to&#x2B;ken"></form></body></html>"""


def deaths(age, release=0):
    return 5 + age + release


def lives(year, age, release=0):
    return 20_000 - 150 * age + 10 * (year - YEARS[0]) + release


def hmd_table(name, release=0):
    title = "Deaths" if name.startswith("Deaths") else "Exposure to risk"
    lines = [f"Simulia, {title} (period 1x1), \tLast modified: 29 May 2025", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for year in YEARS:
        for age in range(111):
            n = deaths(age, release) if title == "Deaths" else lives(year, age, release)
            lines.append(f"  {year} {age:11}{'+' * (age == 110)} {n:15.2f} {n:15.2f} {2 * n:15.2f}")
    return "\n".join([*lines, ""]).encode()


def eurostat_table(dataset, code, release=0):
    dead = dataset == "demo_magec"
    years = YEARS if dead else range(YEARS[0], YEARS[-1] + 2)
    keys = "sex,age" if dead else "age,sex"
    rows = []
    for sex, factor in (("F", 1), ("M", 1), ("T", 2)):
        counts = {
            {0: "Y_LT1", 100: "Y_OPEN"}.get(age, f"Y{age}"): [
                factor * (deaths(age, release) if dead else lives(y, age, release)) for y in years
            ]
            for age in range(101)
        }
        counts |= {"TOTAL": [sum(c) for c in zip(*counts.values(), strict=True)]}
        counts |= {"UNK": [0] * len(years)}
        for age, values in counts.items():
            key = f"{sex},{age}" if dead else f"{age},{sex}"
            cells = [f"{value} {'p' * (value % 7 == 0)}" for value in values]
            rows.append("\t".join([f"A,NR,{key},{code}", ": ", *cells]))
    header = [f"freq,unit,{keys},geo\\TIME_PERIOD", *(f"{y} " for y in (2017, *years))]
    return "\r\n".join(["\t".join(header), *sorted(rows), ""]).encode()


def fault(code, text):
    inner = f"<faultcode>{code}</faultcode><faultstring>{text}</faultstring>"
    return f"<S:Fault>{inner}</S:Fault>".encode()


@dataclass
class Service:
    address: str = ""
    release: int = 0
    requests: list = field(default_factory=list)
    script: dict = field(default_factory=dict)
    """Answers to give first, by a part of "METHOD path": status, body, headers; or a function."""

    def count(self, part):
        return sum(part in request for request in self.requests)

    def answer(self, request, cookies, form):
        self.requests.append(request)
        for part, answers in self.script.items():
            if part in request and answers:
                answer = answers.pop(0)
                return answer() if callable(answer) else answer
        if request == "GET /Account/Login":
            return 200, LOGIN_PAGE, {"Set-Cookie": "antiforgery=1; Path=/"}
        if request == "POST /Account/Login":
            if form.get("__RequestVerificationToken") != ["to+ken"] or "antiforgery" not in cookies:
                return 400, b"", {}
            if (form["Email"], form["Password"]) != ([EMAIL], [PASSWORD]):
                return 200, LOGIN_PAGE, {}
            return 302, b"", {"Location": "/Home/Index", "Set-Cookie": "session=1; Path=/"}
        if request == "GET /Home/Index":
            return 200, b"<html>Welcome</html>", {}
        if found := re.fullmatch(r"GET /File/GetDocument/hmd\.v6/(SWE|GBR_NP)/STATS/(.*)", request):
            if "session=1" not in cookies:
                return 302, b"", {"Location": "/Account/Login"}
            return 200, hmd_table(found[2], self.release), {}
        query = r"GET /sdmx/2\.1/data/(\w+)/A\.NR\.\.\.(\w+)\?format=TSV&compressed=true"
        if found := re.fullmatch(query, request):
            if found[2] not in ("SE", "NO"):
                return 400, fault(150, "INVALID_QUERY_DIMENSION_VALUE"), {}
            return 200, gzip.compress(eurostat_table(found[1], found[2], self.release)), {}
        return 404, b"", {}


@contextmanager
def serving(service):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
            request, cookies = f"{self.command} {self.path}", self.headers.get("Cookie", "")
            status, body, headers = service.answer(request, cookies, form)
            with suppress(ConnectionError):
                self.send_response(status)
                for key, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(key, value)
                self.end_headers()
                self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        service.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield service
        finally:
            server.shutdown()

"""Stand-ins on loopback for an API server and for AWS."""

import base64
import json
import re
import ssl
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .home import Home

# Bodies by path, which may follow a prefix before `/api`. A GET for anything else is a 404, and a
# POST gets the body of "POST".
Pages = Mapping[str, bytes]


def page(value: object) -> bytes:
    return json.dumps(value).encode()


NEW_NAMESPACE = page({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "new"}})


@contextmanager
def serving(pages: Pages, tls: ssl.SSLContext | None = None) -> Iterator[str]:
    """Yields the URL."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            self.answer(pages.get(re.sub(r"^/[^/]+(?=/api)|\?.*", "", self.path)))

        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            self.answer(pages.get("POST"))

        def answer(self, body: bytes | None) -> None:
            self.send_response(404 if body is None else 200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body or b"")))
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, format: str, *arguments: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def listing(kind: str, count: int, padding: int) -> bytes:
    notes = {"note": "x" * padding}
    items = [{"metadata": {"name": f"n{number}", "annotations": notes}} for number in range(count)]
    return page({"apiVersion": "v1", "kind": f"{kind}List", "metadata": {}, "items": items})


@contextmanager
def kubernetes(home: Home, megabytes: int = 0) -> Iterator[dict[str, str]]:
    """It has ten namespaces, and so many MB of nodes. Yields the fields of its cluster."""
    home.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
        " -addext subjectAltName=IP:127.0.0.1 -out server.crt -keyout server.key"
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(home.path / "server.crt", home.path / "server.key")
    resources = [
        {"name": f"{kind.lower()}s", "kind": kind, "namespaced": False, "verbs": ["get", "list"]}
        for kind in ("Namespace", "Node")
    ]
    pages = {
        "POST": NEW_NAMESPACE,
        "/api": page({"kind": "APIVersions", "versions": ["v1"]}),
        "/apis": page({"kind": "APIGroupList", "groups": []}),
        "/api/v1": page({"kind": "APIResourceList", "groupVersion": "v1", "resources": resources}),
        "/api/v1/namespaces": listing("Namespace", 10, 100),
        "/api/v1/nodes": listing("Node", 100 * megabytes, 10_000),
    }
    authority = base64.b64encode((home.path / "server.crt").read_bytes()).decode()
    with serving(pages, tls) as url:
        yield {"server": url, "certificate-authority-data": authority}


def add_entry(home: Home, name: str, cluster: object, user: object) -> None:
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": name, "cluster": cluster}],
        "contexts": [{"name": name, "context": {"cluster": name, "user": name}}],
        "users": [{"name": name, "user": user}],
    }
    home.run(f"kbs -q import {home.write(f'{name}.json', json.dumps(config))}")


@contextmanager
def aws(clusters: int) -> Iterator[str]:
    """One account, with so many clusters in any region. Yields the URL."""
    names = [f"c{number}" for number in range(clusters)]
    identity = b"<R><GetCallerIdentityResult><Account>1</Account></GetCallerIdentityResult></R>"
    pages = {"POST": identity, "/clusters": page({"clusters": names})}
    for name in names:
        cluster = {
            "name": name,
            "arn": f"arn:aws:eks:eu-west-1:1:cluster/{name}",
            "status": "ACTIVE",
            "endpoint": f"https://{name}.example",
            "certificateAuthority": {"data": "Y2E="},
        }
        pages[f"/clusters/{name}"] = page({"cluster": cluster})
    with serving(pages) as url:
        yield url

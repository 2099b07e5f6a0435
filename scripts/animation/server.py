"""A stand-in API server on loopback. Under `/NAME` it is a cluster with two deployments."""

import json
import ssl
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

DEPLOYMENTS = {
    "name": "deployments",
    "singularName": "deployment",
    "kind": "Deployment",
    "namespaced": True,
    "verbs": ["get", "list", "delete"],
}
APPS = {"groupVersion": "apps/v1", "version": "v1"}
DISCOVERY = {
    "version": {"major": "1", "minor": "34", "gitVersion": "v1.34.1"},
    "api": {"kind": "APIVersions", "versions": []},
    "apis": {"groups": [{"name": "apps", "versions": [APPS], "preferredVersion": APPS}]},
    "apis/apps/v1": {"groupVersion": "apps/v1", "resources": [DEPLOYMENTS]},
    "api/v1/namespaces": {"metadata": {}, "items": [{"metadata": {"name": "shop"}}]},
}


def deployments(cluster: str) -> dict:
    replicas, age = (12, "214d") if cluster.startswith("prod") else (1, "3d")
    names = ["Name", "Ready", "Up-to-date", "Available", "Age"]
    cells = [f"{replicas}/{replicas}", replicas, replicas, age]
    return {
        "kind": "Table",
        "apiVersion": "meta.k8s.io/v1",
        "columnDefinitions": [{"name": name, "type": "string"} for name in names],
        "rows": [{"cells": [name, *cells]} for name in ["payments", "web"]],
    }


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        _, cluster, path = self.path.partition("?")[0].split("/", 2)
        self.answer(deployments(cluster) if path.endswith("/deployments") else DISCOVERY.get(path))

    def do_DELETE(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer({"kind": "Status", "apiVersion": "v1", "status": "Success"})

    def answer(self, value: object) -> None:
        body = json.dumps(value).encode() if value else b""
        self.send_response(200 if value else 404)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


@contextmanager
def serving(folder: Path) -> Iterator[tuple[str, Path]]:
    """Yields the server's URL and the file of its certificate."""
    certificate, key = folder / "server.crt", folder / "server.key"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=demo"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*request.split(), *options], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"https://127.0.0.1:{server.server_port}", certificate
        finally:
            server.shutdown()

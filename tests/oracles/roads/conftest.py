"""Map servers on loopback for every road test, so that none can reach a real one."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest


@pytest.fixture(autouse=True)
def servers(monkeypatch, tmp_path):
    """Nominatim and Overpass. `answers[endpoint]` lists (status, body); the last one repeats."""
    state = SimpleNamespace(answers={}, asked=[])

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            endpoint = urlsplit(self.path).path.strip("/")
            state.asked.append(endpoint)
            queue = state.answers.get(endpoint, [(404, "")])
            status, body = queue.pop(0) if len(queue) > 1 else queue[0]
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    def loopback_only(resolve):
        def guarded(host, *args, **kwargs):
            if host != "127.0.0.1":
                pytest.fail(f"tried to reach {host}")
            return resolve(host, *args, **kwargs)

        return guarded

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.002,), daemon=True).start()
        for variable in ("SID_NOMINATIM_URL", "SID_OVERPASS_URL"):
            monkeypatch.setenv(variable, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("SID_CACHE", str(tmp_path / "maps"))
        monkeypatch.setenv("no_proxy", "*")
        for name in ("gethostbyname", "getaddrinfo"):
            monkeypatch.setattr(socket, name, loopback_only(getattr(socket, name)))
        yield state
        server.shutdown()

"""A web server on this machine that plays an archive, and can play a bad one."""

import hashlib
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

PAGE = b"\n<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>"


class Archive(ThreadingHTTPServer):
    """`files` by path. Each of `faults` spoils one answer: a status, "page", or bytes to send."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.reset()

    def reset(self):
        self.files, self.faults, self.asked = {}, [], []
        self.ranges = self.tags = self.lengths = True


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, unquote(self.path[1:])
        server.asked.append((path, self.headers["Range"]))
        fault = server.faults.pop(0) if server.faults else None
        if fault == "page":
            return self._answer(200, PAGE, {})
        if isinstance(fault, str) or path not in server.files:
            return self._answer(int(fault or 404), PAGE, {})
        content = server.files[path]
        tag = f'"{hashlib.sha256(content).hexdigest()}"'
        headers = {"ETag": tag} if server.tags else {}
        if path.endswith(".gz"):
            headers["Content-Encoding"] = "gzip"  # as some servers wrongly say
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers["Range"] or "")
        if not (wanted and server.ranges and self.headers["If-Range"] in (None, tag)):
            return self._answer(200, content, headers, fault)
        start, size = int(wanted[1]), len(content)
        if start >= size:
            return self._answer(416, b"", {"Content-Range": f"bytes */{size}"})
        headers["Content-Range"] = f"bytes {start}-{size - 1}/{size}"
        return self._answer(206, content[start:], headers, fault)

    def _answer(self, status, body, headers, cut=None):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            if name != "Content-Length" or self.server.lengths:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with Archive() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()

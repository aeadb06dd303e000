"""Servers on this machine for deliveries to go to: one that behaves, and one that never finishes."""

import socketserver
import ssl
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.servers import program


def self_signed(folder):
    """A server's TLS context for the name localhost, and the file that makes a client trust it."""
    key = folder / "key"
    certificate = folder / "certificate"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, capture_output=True, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


@dataclass(frozen=True)
class Call:
    path: str
    headers: Message
    body: bytes


class _Running:
    def __enter__(self):
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}/hooks/secret-path"
        self.over = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.over.set()
        self.shutdown()
        self.server_close()


class _Answer(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.calls.append(Call(self.path, self.headers, body))
        self.server.answering.wait()
        with suppress(OSError):
            self.send_response(self.server.status, "inner words")
            self.send_header("Location", self.server.location)
            self.end_headers()
            self.wfile.write(b"inner words")

    do_GET = do_POST

    def log_message(self, *_):
        pass


class Receiver(_Running, ThreadingHTTPServer):
    """Keeps the calls that it gets. It holds its answers back while `answering` is cleared."""

    def __init__(self, status=200, location="/", tls=None):
        super().__init__(("127.0.0.1", 0), _Answer)
        self.calls = []
        self.status = status
        self.location = location
        self.answering = threading.Event()
        self.answering.set()
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)


class _Stall(socketserver.BaseRequestHandler):
    def handle(self):
        self.server.reached.set()
        with suppress(OSError):
            self.request.sendall(self.server.start)
            while not self.server.over.wait(0.02):
                self.request.sendall(self.server.drip)
        self.server.hung_up.set()


class Tarpit(_Running, socketserver.ThreadingTCPServer):
    """Accepts a connection, says `start`, and then `drip` for ever."""

    def __init__(self, start=b"", drip=b""):
        super().__init__(("127.0.0.1", 0), _Stall)
        self.start = start
        self.drip = drip
        self.reached = threading.Event()
        self.hung_up = threading.Event()

"""A real SMTP server on this machine, which keeps what it gets."""

from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.servers import free_port


class Mailbox:
    def __init__(self, **options):
        self.options = options

    def __enter__(self):
        self.messages = []
        self.server = Controller(self, "127.0.0.1", free_port(), server_hostname="localhost", **self.options)
        self.server.start()
        self.port = self.server.port
        self.url = f"smtp://127.0.0.1:{self.server.port}"
        return self

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def to(self, address):
        return [message for message in self.messages if message["To"] == address]

    def __exit__(self, *_):
        self.server.stop()

"""Why a delivery failed, in our own words: another server's words may hold a secret, or what it guards."""

import socket
import ssl


class UndeliveredError(Exception):
    """Its message is fit for the log of deliveries."""


def connection_failure(error: OSError, server: str) -> UndeliveredError:
    """`server` starts the sentence, as in "The mail server"."""
    match error:
        case TimeoutError():
            return UndeliveredError(f"{server} did not answer in time.")
        case socket.gaierror():
            return UndeliveredError(f"{server} was not found by its name.")
        case ssl.SSLCertVerificationError():
            return UndeliveredError(f"{server} has no valid certificate for its name.")
        case ssl.SSLError():
            return UndeliveredError(f"{server} could not agree on encryption.")
        case ConnectionRefusedError():
            return UndeliveredError(f"{server} refused the connection.")
    return UndeliveredError(f"{server} could not be reached, or broke the connection off.")

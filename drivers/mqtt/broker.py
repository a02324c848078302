"""How to reach a broker."""

import logging
import ssl

import aiomqtt

from drivers.port import tcp_endpoint
from drivers.secrets import Secret
from drivers.settings import LocalPath, Settings

_KEEP_ALIVE_S = 20
_TIMEOUT_S = 10

# Faults reach the user as events; the library would also print them.
_QUIET = logging.getLogger(__name__)
_QUIET.addHandler(logging.NullHandler())

BROKER_ERRORS = (aiomqtt.MqttError, OSError)


class Credentials(Settings):
    username: str | None = None
    password: Secret | None = None
    tls: bool = False
    ca_file: LocalPath | None = None
    """For a broker whose certificate the system does not know. It implies `tls`."""

    def client(self, address: str, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        """For "tcp://host:port". It connects when it is entered."""
        host, port = tcp_endpoint(address) or ("", 0)
        is_secure = self.tls or self.ca_file
        return aiomqtt.Client(
            host,
            port,
            username=self.username,
            password=self.password.reveal() if self.password else None,
            tls_context=ssl.create_default_context(cafile=self.ca_file) if is_secure else None,
            will=will,
            keepalive=_KEEP_ALIVE_S,
            timeout=_TIMEOUT_S,
            logger=_QUIET,
        )


def check_address(address: str) -> str:
    if tcp_endpoint(address) is None:
        raise ValueError('must be a broker\'s address, like "tcp://host:1883"')
    return address

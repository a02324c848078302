"""A real broker on loopback, and someone else's client for it."""

import getpass
import json
import socket
import subprocess
from contextlib import contextmanager

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.machine import program
from tests.support.processes import eventually, free_port


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port, self.run = folder, free_port(), None
        self.settings = ["allow_anonymous true"]
        self.address = f"tcp://127.0.0.1:{self.port}"

    def start(self):
        path = self.folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *self.settings]
        path.write_text("\n".join(lines))
        self.run = subprocess.Popen([program("mosquitto"), "-c", path], stderr=subprocess.DEVNULL)
        eventually(self._is_listening)

    def stop(self):
        if self.run:
            self.run.kill()
            self.run.wait()

    def _is_listening(self):
        assert self.run.poll() is None
        with socket.socket() as link:
            return link.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def listening(self, prepare=lambda _client: None):
        """Gives the client, and the list in which it keeps all that it hears."""
        heard, subscribed, client = [], [], Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: heard.append(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        try:
            eventually(lambda: subscribed)
            yield client, heard
        finally:
            client.disconnect()
            client.loop_stop()


def under(heard, ending):
    return [json.loads(each.payload) for each in list(heard) if each.topic.endswith(ending)]

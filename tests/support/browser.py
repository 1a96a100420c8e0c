"""Headless Chromium, driven through its debugging pipe."""

import json
import os
import shutil
import subprocess
import tempfile

import pytest

_QUIET = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def visit(page, width, expression):
    """Open a file at a width. Return the expression's value, the requests and the console."""
    program = shutil.which("google-chrome") or shutil.which("chromium")
    if not program:
        pytest.skip("Chromium is absent")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*_QUIET, *as_root, f"--user-data-dir={profile}", "--remote-debugging-pipe"]
        command = ["sh", "-c", 'exec timeout 180 "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program]
        with subprocess.Popen(
            command + flags, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as run:
            tab = _Tab(run)
            for domain in ("Page", "Network", "Log", "Runtime"):
                tab.call(f"{domain}.enable")
            screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
            tab.call("Emulation.setDeviceMetricsOverride", **screen)
            tab.events.clear()
            tab.call("Page.navigate", url=page.resolve().as_uri())
            while not tab.seen("Page.loadEventFired"):
                tab.receive()
            value = tab.call("Runtime.evaluate", expression=expression, returnByValue=True)
            tab.send("Browser.close")
    requests = [event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")]
    console = tab.seen("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
    return value["result"]["value"], requests, console


class _Tab:
    def __init__(self, process):
        self.process, self.events, self.session, self.unread = process, [], {}, b""
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)

    def send(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()

    def receive(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "Chromium ended early"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.send(method, **params)
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

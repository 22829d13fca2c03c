"""The system's Chromium, driven without a window through its DevTools protocol on a pipe."""

import base64
import json
import os
import select
import shutil
import signal
from itertools import count
from pathlib import Path

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--headless", "--remote-debugging-pipe", "--disable-gpu", "--no-first-run"]
FLAGS += [f"--disable-{x}" for x in ("quic", "background-networking", "component-update", "sync")]
PATIENCE = 60


def find_chromium():
    """Its path, from the variable SBO_CHROMIUM or else the PATH. None if it cannot be driven."""
    found = os.environ.get("SBO_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    return found if os.name == "posix" else None


class Browser:
    """One tab. `errors` gathers what its pages throw or log, and `requests` what they load."""

    def __init__(self, program, profile, width=1280, height=900):
        import fcntl

        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        (its_input, self._output), (self._input, its_output) = os.pipe(), os.pipe()
        # Chromium reads from descriptor 3 and writes to 4, so ours must lie above those.
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 5) for end in (its_input, its_output)]
        actions = [(os.POSIX_SPAWN_DUP2, end, place) for place, end in enumerate(ends, 3)]
        actions += [(os.POSIX_SPAWN_OPEN, place, os.devnull, os.O_WRONLY, 0) for place in (1, 2)]
        self._process = os.posix_spawn(program, [program, *flags], os.environ, file_actions=actions)
        for end in (its_input, its_output, *ends):
            os.close(end)
        self._numbers, self._unread, self._session, self._loaded = count(1), b"", {}, False
        self.errors, self.requests = [], []
        try:
            tab = self.call("Target.createTarget", url="about:blank")
            self._session = self.call("Target.attachToTarget", flatten=True, **tab)
            for domain in ("Page", "Runtime", "Log", "Network"):
                self.call(f"{domain}.enable")
            size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            self.call("Emulation.setDeviceMetricsOverride", **size)
        except BaseException:
            self.close()
            raise

    def close(self):
        os.close(self._output)
        os.close(self._input)
        os.kill(self._process, signal.SIGTERM)
        os.waitpid(self._process, 0)

    def call(self, method, **params):
        message = {"id": next(self._numbers), "method": method, "params": params, **self._session}
        os.write(self._output, json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != message["id"]:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._input], [], [], PATIENCE)[0], "Chromium does not answer"
            piece = os.read(self._input, 1 << 20)
            assert piece, "Chromium has ended"
            self._unread += piece
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        event = message.get("method")
        if event in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"):
            self.errors.append(message["params"])
        elif event == "Network.requestWillBeSent":
            self.requests.append(message["params"]["request"]["url"])
        elif event == "Page.loadEventFired":
            self._loaded = True
        return message

    def open(self, file):
        self.errors, self.requests, address = [], [], Path(file).absolute().as_uri()
        self._loaded = False
        self.call("Page.navigate", url=address)
        while not self._loaded:
            self._receive()

    def value(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        """The text of each element that matches, and that a reader can see."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.filter(x => x.getClientRects().length).map(x => x.textContent)")

    def place(self, selector):
        """Scroll to an element, and give its middle."""
        return self.value(
            f"{{ const x = document.querySelector({json.dumps(selector)});"
            "x.scrollIntoView({block: 'center'}); const box = x.getBoundingClientRect();"
            "[box.x + box.width / 2, box.y + box.height / 2] }"
        )

    def mouse(self, kind, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def click(self, selector):
        x, y = self.place(selector)
        for kind in ("Pressed", "Released"):
            self.mouse(kind, x, y, button="left", clickCount=1)

    def drag(self, selector, pixels):
        x, y = self.place(selector)
        self.mouse("Pressed", x, y, button="left", buttons=1, clickCount=1)
        self.mouse("Moved", x + pixels, y, button="left", buttons=1)
        self.mouse("Released", x + pixels, y, button="left", clickCount=1)

    def type(self, selector, text):
        """Type over what a field holds."""
        self.click(selector)
        self.value("document.activeElement.select()")
        self.call("Input.insertText", text=text)

    def screenshot(self, file, **options):
        Path(file).write_bytes(
            base64.b64decode(self.call("Page.captureScreenshot", **options)["data"])
        )

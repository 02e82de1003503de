"""As much of an LSP client as the tests need. It sends one request at a time."""

import json
import subprocess
from pathlib import Path
from typing import Any

# The server asks for a request to be sent again with these codes.
RETRY = {-32801, -32802}


class Server:
    def __init__(self, command: str, root: Path, options: dict[str, Any], log: Path) -> None:
        with log.open("wb") as errors:
            self.process = subprocess.Popen(
                [command], cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
        self.last_id = 0
        self.versions: dict[Path, int] = {}
        capabilities = {
            "general": {"positionEncodings": ["utf-32"]},
            "textDocument": {"diagnostic": {}},
            "experimental": {"serverStatusNotification": True},
        }
        start = {"rootUri": root.as_uri(), "initializationOptions": options}
        self.request("initialize", {**start, "capabilities": capabilities})
        self.notify("initialized", {})

    def wait_until_loaded(self) -> Any:
        """The server's status, once it has built the macros and read the project."""
        while True:
            message = self.receive()
            is_status = message.get("method") == "experimental/serverStatus"
            if is_status and message["params"]["quiescent"]:
                return message["params"]

    def show(self, path: Path, text: str) -> None:
        """Opens a file with this text, or replaces its text."""
        version = self.versions[path] = self.versions.get(path, 0) + 1
        document = {"uri": path.as_uri(), "version": version}
        if version == 1:
            opened = {**document, "languageId": "rust", "text": text}
            self.notify("textDocument/didOpen", {"textDocument": opened})
        else:
            change = {"textDocument": document, "contentChanges": [{"text": text}]}
            self.notify("textDocument/didChange", change)

    def request(self, method: str, params: Any) -> Any:
        while True:
            self.last_id += 1
            self.send({"id": self.last_id, "method": method, "params": params})
            reply = self.receive()
            while "method" in reply or reply["id"] != self.last_id:
                reply = self.receive()
            if "error" not in reply:
                return reply.get("result")
            if reply["error"]["code"] not in RETRY:
                raise RuntimeError(f"{method}: {reply['error']['message']}")

    def notify(self, method: str, params: Any) -> None:
        self.send({"method": method, "params": params})

    def send(self, message: dict[str, Any]) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()

    def receive(self) -> Any:
        assert self.process.stdout
        headers = {}
        while line := self.process.stdout.readline().strip():
            name, _, value = line.partition(b":")
            headers[name.lower()] = value
        if not headers:
            raise RuntimeError("the server has gone")
        message = json.loads(self.process.stdout.read(int(headers[b"content-length"])))
        if "method" in message and "id" in message:
            self.send({"id": message["id"], "result": None})
        return message

    def stop(self) -> None:
        try:
            self.request("shutdown", None)
            self.notify("exit", None)
            self.process.communicate(timeout=30)
        finally:
            self.process.kill()

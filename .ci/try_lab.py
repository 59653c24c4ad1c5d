"""Start `sislib lab DIR` on this machine, fetch chapter 1 from it, and stop it."""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

CHAPTER = "book/part1/01-why-chance.ipynb"

with socket.create_server(("127.0.0.1", 0)) as free:
    port = free.getsockname()[1]
token = secrets.token_hex()


def get(path):
    request = Request(f"http://127.0.0.1:{port}/{path}", None, {"Authorization": f"token {token}"})
    return build_opener(ProxyHandler({})).open(request, timeout=120)


with tempfile.TemporaryDirectory() as home:
    # Left to itself, JupyterLab asks the network for news and extensions.
    settings = {"LabApp": {"extension_manager": "readonly", "news_url": None}}
    Path(home, "jupyter_lab_config.json").write_text(json.dumps(settings))
    private = {f"JUPYTER_{name}_DIR": home for name in ("CONFIG", "DATA", "RUNTIME")}
    server = subprocess.Popen(
        ["sislib", "lab", sys.argv[1], "--no-browser", "--port", str(port)],
        env=os.environ | private | {"JUPYTER_TOKEN": token, "JUPYTER_PORT_RETRIES": "0"},
    )
    try:
        deadline = time.monotonic() + 300
        while not list(Path(home).glob("jpserver-*.json")):  # written once it has the port
            assert server.poll() is None, "sislib lab stopped"
            assert time.monotonic() < deadline, "sislib lab did not start"
            time.sleep(0.5)
        with get("") as page:
            assert CHAPTER in page.url, page.url
            assert b"jupyterlab-myst" in page.read()
        with get(f"api/contents/{CHAPTER}") as notebook:
            assert json.load(notebook)["content"]["cells"]
    finally:
        server.terminate()
        server.wait()

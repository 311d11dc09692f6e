"""A real JupyterLab, started as start.py starts it."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import requests

from sirlab.course import launch


def wait_for_server(process, runtime, web):
    deadline = time.monotonic() + 300
    while process.poll() is None and time.monotonic() < deadline:
        try:
            (path,) = runtime.glob("jpserver-*.json")
            server = json.loads(path.read_bytes())
            web.get(server["url"] + "api")
            return server["url"], {"token": server["token"]}
        except (ValueError, OSError):
            time.sleep(0.2)
    pytest.fail("JupyterLab did not start")


def test_opens_the_first_lesson_with_a_token_and_this_python(tmp_path):
    lesson = tmp_path / "my cöurse" / launch.FIRST_LESSON
    rival = tmp_path / "rival" / "kernels" / "python3" / "kernel.json"
    for path, content in [
        (lesson, {"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}),
        (rival, {"argv": ["another-python"], "display_name": "Rival", "language": "python"}),
    ]:
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(content), encoding="utf-8")
    variables = {
        **os.environ,
        "JUPYTER_PATH": str(tmp_path / "rival"),
        "JUPYTER_DATA_DIR": str(tmp_path / "rival"),
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
    }
    command = [sys.executable, "-P", launch.__file__, lesson.parents[1], "--no-browser"]
    with requests.Session() as web, subprocess.Popen(command, env=variables, stdin=subprocess.DEVNULL) as lab:
        web.trust_env = False  # no proxy
        try:
            url, token = wait_for_server(lab, tmp_path / "runtime", web)
            assert (
                launch.FIRST_LESSON in web.get(url, params=token, allow_redirects=False).headers["Location"]
            )
            web.cookies.clear()
            assert web.get(f"{url}api/contents/{launch.FIRST_LESSON}").status_code == 403
            assert web.get(f"{url}api/contents/{launch.FIRST_LESSON}", params=token).status_code == 200
            kernels = web.get(f"{url}api/kernelspecs", params=token).json()["kernelspecs"]
            assert kernels["python3"]["spec"]["argv"][0] == sys.executable
            if sys.platform != "win32":
                lab.send_signal(signal.SIGTERM)
                assert lab.wait(60) == 0
        finally:
            lab.kill()


@pytest.mark.parametrize(
    ("flags", "replaced"),
    [
        (["--notebook-dir", "elsewhere"], "ServerApp.root_dir"),
        (["--ServerApp.root_dir=a.b"], "ServerApp.root_dir"),
        (["--LabApp.default_url=/lab"], "default_url"),
        (["--allow-root"], "allow-root"),
    ],
)
def test_a_users_flag_replaces_the_default(flags, replaced):
    combined = launch.lab_flags(Path("course"), flags)
    assert combined[-len(flags) :] == flags
    assert replaced not in " ".join(combined[: -len(flags)])

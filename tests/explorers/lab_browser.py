"""Real JupyterLab in real Chromium, for the browser tests and benchmarks/slider.py."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 300  # seconds: a kernel has to start, perhaps on a busy machine
NOTEBOOK = "window.jupyterapp.shell.currentWidget"


class NoBrowser(Exception):
    pass


@contextmanager
def chromium():
    """The Chromium on PATH, or else Playwright's own."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise NoBrowser("Playwright is not installed: pip install playwright") from None
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(path).exists():
            raise NoBrowser("There is no Chromium: playwright install chromium")
        browser = playwright.chromium.launch(executable_path=path)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def jupyterlab(folder, *, dark=False, kernel=True):
    """Serve a folder in JupyterLab. Gives notebooks' addresses."""
    command = [sys.executable, "-m", "jupyterlab", "--expose-app-in-browser"]
    command += ["--LabApp.extension_manager=readonly", f"--LabApp.notebook_starts_kernel={kernel}"]
    with serving(command, folder, "doc/tree", dark=dark) as address:
        yield address


@contextmanager
def serving(command, folder, route, *, dark=False):
    """Start any of Jupyter's servers on loopback, with a token and no personal settings."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        home, token = Path(scratch), secrets.token_hex(16)
        settings = {
            "apputils-extension/themes": {"theme": f"JupyterLab {'Dark' if dark else 'Light'}"},
            "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
            "notebook-extension/tracker": {"windowingMode": "none"},
        }
        for plugin, values in settings.items():
            path = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(values), encoding="utf-8")
        private = "JUPYTER_CONFIG_DIR JUPYTER_DATA_DIR JUPYTER_RUNTIME_DIR IPYTHONDIR"
        private += " JUPYTERLAB_SETTINGS_DIR JUPYTERLAB_WORKSPACES_DIR"
        variables = os.environ | {name: str(home / name) for name in private.split()}
        imports = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
        variables |= {"JUPYTER_TOKEN": token, "PYTHONPATH": os.pathsep.join(imports)}
        variables.pop("MPLBACKEND", None)
        command = [*command, "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
        command.append(f"--ServerApp.root_dir={folder}")
        with (home / "log").open("wb") as log:
            server = subprocess.Popen(command, env=variables, stdout=log, stderr=log)
        base = None
        try:
            base = _address(server, home)
            yield lambda name: f"{base}/{route}/{name}?token={token}"
        finally:
            _stop(server, base, token)


def _address(server, home):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for path in (home / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"):
            with suppress(ValueError):  # half written
                return f"http://127.0.0.1:{json.loads(path.read_text(encoding='utf-8'))['port']}"
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text(encoding='utf-8')}")


def _stop(server, base, token):
    """Ask first, so that the server ends its kernels on every system."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if base:
            request = Request(f"{base}/api/shutdown", b"", {"Authorization": f"token {token}"})
            build_opener(ProxyHandler({})).open(request, timeout=10).close()
            server.wait(20)
    server.kill()
    server.wait()


def open_notebook(browser, address, width=1200, height=900):
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(1000 * PATIENCE)
    page.goto(address)
    page.wait_for_selector(".jp-Notebook .jp-Cell")
    page.evaluate("window.jupyterapp.restored.then(() => window.jupyterapp.shell.collapseLeft())")
    return page


def run_all(page):
    page.wait_for_function(f"{NOTEBOOK}?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")


def drag(page, slider, share, steps=10):
    """Drag a slider's handle to a share of its track, with the mouse."""
    handle = slider.locator(".noUi-handle, .ui-slider-handle")  # of ipywidgets 8, or 7
    handle.hover()
    track = slider.locator(".noUi-base, .ui-slider").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=steps)
    page.mouse.up()

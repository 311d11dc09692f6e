"""Set up sirlab and open the course. All it needs is Python 3.11 or newer.

    python start.py [JupyterLab flags]      open JupyterLab at the first lesson
    python start.py test [pytest flags]     run the tests and the notebooks, on all cores
    python start.py install                 only set up, ready for working offline

The first run installs requirements.txt into the folder .venv, and nowhere else.
"""

import sys

# Python 2 cannot read the next line, and so prints it. Every Python 3 gets as far as the check.
TOO_OLD: str = "sirlab needs Python 3.11 or newer. Try `python3 start.py`, or get it from python.org."
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(TOO_OLD + " This is Python " + sys.version.split()[0] + ".")

import contextlib
import hashlib
import importlib.util
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent
REQUIREMENTS = ROOT / "requirements.txt"
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
STAMP = VENV / "sirlab.json"  # what was installed; empty until an install is complete
LOG = VENV / "install.log"

WINDOWS_PATH_LIMIT = 259  # characters, unless long paths are enabled
# The longest path that requirements.txt installs, from this folder on: a script of JupyterLab's.
LONGEST_INSTALLED_PATH = 162
IMPORT_SECONDS = 120  # after which an import is taken to be stuck

# Saved in .venv as sirlab.py. Unlike a .pth file, a module is found even if it has macOS's hidden flag.
FORWARDER = '''\
"""Written by start.py. This module turns itself into the sirlab package in the course folder."""

import importlib.util
import runpy
import sys

if __name__ == "__main__":  # python -m sirlab
    runpy.run_module("sirlab.__main__", run_name="__main__", alter_sys=True)
else:
    __spec__ = importlib.util.spec_from_file_location("sirlab", {init!a})
    __file__, __path__ = __spec__.origin, __spec__.submodule_search_locations
    __package__, __loader__ = "sirlab", __spec__.loader
    __loader__.exec_module(sys.modules["sirlab"])
'''

# `import sirlab` alone loads almost nothing, while `import *` loads every public name.
IMPORT_CHECK = "import sirlab; from sirlab import *; print(sirlab.__file__)"


class SetupError(Exception):
    """Something that the user can mend, and how."""


def say(message: str) -> None:
    print(message, flush=True)


def variables() -> dict[str, str]:
    """Environment variables as if .venv were activated, with no other Python's packages in view."""
    kept = {name: value for name, value in os.environ.items() if name not in ("PYTHONHOME", "PYTHONPATH")}
    path = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)])
    return {**kept, "PATH": path, "VIRTUAL_ENV": str(VENV), "PIP_USER": "0"}


def ask(code: str) -> str:
    """What .venv's Python prints for this code: nothing, if it is missing or broken."""
    try:
        done = subprocess.run([PYTHON, "-I", "-X", "utf8", "-c", code], capture_output=True)
    except OSError:
        return ""
    return done.stdout.decode("utf-8", "replace").strip() if done.returncode == 0 else ""


def wanted_stamp() -> dict[str, str]:
    return {
        "folder": str(ROOT),
        "python": ask(
            "import sys; assert sys.version_info >= (3, 11); print('%d.%d' % sys.version_info[:2])"
        ),
        "requirements": hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest(),
    }


def read_stamp() -> dict[str, str]:
    try:
        return dict(json.loads(STAMP.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


@contextlib.contextmanager
def one_install_at_a_time() -> Iterator[None]:
    """Hold a lock that the system itself releases, however this process ends."""
    with (ROOT / ".venv.lock").open("w", encoding="utf-8") as lock:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise SetupError("Another start.py is installing here. Let it finish, then try again.") from None
        except OSError:
            pass  # some network drives have no locks
        yield


def paths_are_limited() -> bool:
    """Whether this is Windows, with long paths not enabled."""
    if sys.platform == "win32":
        import winreg

        settings = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, settings) as key:
            return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
    return sys.platform == "win32"


def check_path_length() -> None:
    """Stop before an install that would fail halfway, at a path too long for Windows."""
    allowed = WINDOWS_PATH_LIMIT - LONGEST_INSTALLED_PATH
    if len(str(ROOT)) > allowed and paths_are_limited():
        raise SetupError(
            f"The path of this folder is too long for Windows:\n    {ROOT}\n"
            f"It has {len(str(ROOT))} characters, and the packages fit only if it has {allowed} or fewer.\n"
            "Move the folder to a shorter path, such as C:\\sirlab, and run start.py there.\n"
            "Or enable long paths, with this command in a terminal opened as administrator:\n"
            r"    reg add HKLM\SYSTEM\CurrentControlSet\Control\FileSystem"
            " /v LongPathsEnabled /t REG_DWORD /d 1 /f\n"
            "Then restart the computer, and run start.py again."
        )


def create_environment() -> None:
    if not (importlib.util.find_spec("venv") and importlib.util.find_spec("ensurepip")):
        raise SetupError(
            "This Python lacks its venv module. On Debian or Ubuntu, add it with\n"
            f"    sudo apt install python3.{sys.version_info.minor}-venv\n"
            "Elsewhere, install Python from python.org. Then run start.py again."
        )
    import venv

    say(f"Making a Python {sys.version.split()[0]} environment in {VENV}")
    VENV.mkdir(exist_ok=True)
    STAMP.write_bytes(b"")
    for old in set(VENV.iterdir()) - {STAMP}:  # the stamp stays, to mark the folder as ours
        if old.is_dir() and not old.is_symlink():
            shutil.rmtree(old)
        else:
            old.unlink()
    venv.create(VENV, with_pip=True, symlinks=sys.platform != "win32")


def read_log() -> str:
    return LOG.read_text(encoding="utf-8", errors="replace")


def progress(log: str) -> str:
    """A few words on how far pip has got."""
    unpacking = re.search(r"^Installing collected packages: (.*)", log, re.MULTILINE)
    if unpacking:
        return f"unpacking {len(unpacking[1].split(','))} packages"
    if "Retrying" in log.rstrip().rpartition("\n")[2]:
        return "waiting for the network"
    names = re.findall(r"^Collecting ([\w.-]+)", log, re.MULTILINE)
    return f"fetching package {len(names)}: {names[-1]}" if names else "starting"


def pip_install(*arguments: str) -> bool:
    """Run pip and show its progress. Only ready-built packages are taken, so no compiler is needed."""
    options = ["--only-binary=:all:", "--no-input", "--no-compile"]
    command = [str(PYTHON), "-u", "-m", "pip", "install", *options, *arguments]
    live = sys.stdout.isatty()
    started = time.monotonic()
    with LOG.open("wb") as log:
        pip = subprocess.Popen(command, stdout=log, stderr=log, env=variables(), cwd=ROOT)
    try:
        while pip.poll() is None:
            line = f"  {time.monotonic() - started:3.0f} s  {progress(read_log())}"
            print(f"\r{line:<70}" if live else line, end="" if live else "\n", flush=True)
            with contextlib.suppress(subprocess.TimeoutExpired):
                pip.wait(0.5 if live else 10)
    finally:
        pip.kill()
        pip.wait()
        if live:
            say("")
    return pip.returncode == 0


def offline() -> bool:
    return bool(re.search(r"(Retrying|Could not fetch URL).*from versions: none", read_log(), re.DOTALL))


def read_project() -> dict[str, Any]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def install_packages() -> None:
    """Install the pinned versions, or else the nearest that exist for this Python and system."""
    say("Installing the packages in requirements.txt. This takes a few minutes, once.")
    if pip_install("-r", str(REQUIREMENTS)):
        return
    if "No matching distribution" in read_log() and not offline():
        say("Not every pinned version is to be had for this Python and system, so taking others.")
        say("The course will run, but a test of saved outputs may find small differences.")
        project = read_project()
        needed = project["project"]["dependencies"] + project["dependency-groups"]["test"]
        if pip_install(*needed):
            return
        say("Trying without numba: everything works without it, but large ensembles are slow.")
        if pip_install(*(package for package in needed if not package.startswith("numba"))):
            return
    advice = (
        "The packages could not be fetched. Check your internet connection"
        if offline()
        else "The install failed. It is known to work on 64-bit Python 3.11 to 3.13. Mend what pip reports"
    )
    last_words = "\n".join(read_log().splitlines()[-6:])
    raise SetupError(f"{last_words}\n\n{advice}, then run start.py again.\nThe full log is {LOG}")


def find_site_packages() -> Path:
    found = ask("import sysconfig; print(sysconfig.get_path('purelib'))")
    if not found or not Path(found).resolve().is_relative_to(VENV.resolve()):
        raise SetupError(f"{VENV} is damaged. Delete that folder, then run start.py again.")
    return Path(found)


def link_package(site_packages: Path) -> None:
    """Let .venv import sirlab from this folder, so that an edit or a `git pull` needs no new install."""
    links = {
        "sirlab.py": FORWARDER.format(init=str(ROOT / "sirlab" / "__init__.py")),
        # For editors, which search sys.path. As code, since a plain path is read in the system's encoding.
        "sirlab.pth": f"import sys; sys.path.append({str(ROOT)!a})\n",
    }
    for name, text in links.items():
        link = site_packages / name
        if not link.exists() or link.read_bytes() != text.encode("ascii"):
            link.write_bytes(text.encode("ascii"))


def compile_packages(site_packages: Path) -> None:
    """pip would compile on one core, and every package's own tests too: most of the time of an install."""
    say("Installed. Preparing the packages to start quickly.")
    skip = re.escape(str(site_packages)) + r".*\Wtests\W"
    subprocess.run([PYTHON, "-I", "-m", "compileall", "-j0", "-x", skip, site_packages], capture_output=True)


def set_up() -> None:
    """Bring .venv up to date, whatever state it was left in."""
    if read_stamp() == wanted_stamp():
        with contextlib.suppress(OSError):  # a read-only .venv may work as it is
            link_package(find_site_packages())
        return
    check_path_length()
    with one_install_at_a_time():
        found, wanted = read_stamp(), wanted_stamp()
        if not STAMP.exists() and VENV.exists() and any(VENV.iterdir()):
            raise SetupError(f"{VENV} was not made by start.py. Rename or delete it, then try again.")
        reusable = all(found.get(key) == wanted[key] for key in ("folder", "python"))
        if reusable:
            say("requirements.txt has changed.")
        elif found:
            say("This folder has moved, or its Python has changed: setting up again.")
        elif STAMP.exists():
            say("The last install did not finish: starting it again.")
        if not reusable:
            create_environment()
        STAMP.write_bytes(b"")
        try:
            install_packages()
        except SetupError:
            if reusable and "Installing collected" not in read_log():  # pip touched nothing
                STAMP.write_text(json.dumps(found), encoding="utf-8")
            raise
        site_packages = find_site_packages()
        link_package(site_packages)
        STAMP.write_text(json.dumps(wanted_stamp()), encoding="utf-8")
        compile_packages(site_packages)


def import_error() -> str:
    """The error from importing sirlab in .venv, or nothing if it works. -I hides the current folder."""
    command = [str(PYTHON), "-I", "-X", "utf8", "-c", IMPORT_CHECK]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=IMPORT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return f"The import did not finish in {IMPORT_SECONDS} seconds."
    if done.returncode != 0 or not done.stdout.strip():
        return done.stderr.strip() or f"Python stopped during the import, with status {done.returncode}."
    source = Path(done.stdout.splitlines()[-1]).parent
    if source.is_relative_to(VENV):
        say(f"The notebooks will use the copy of sirlab in {source}, not the one in this folder.")
        say(f'To remove that copy, run: "{PYTHON}" -m pip uninstall sirlab')
    return ""


def explain(error: str) -> str:
    """The end of an import's traceback, and how to mend the file in which it failed."""
    frames = list(re.finditer(r'^  File "([^<].*)", line (\d+)', error, re.MULTILINE))
    own = [frame for frame in frames if Path(frame[1]).is_relative_to(ROOT / "sirlab")]
    if not own:
        cause = f"Check that the files in {ROOT / 'sirlab'} are complete."
    else:
        place = f"line {own[-1][2]} of {Path(own[-1][1]).relative_to(ROOT)}"
        in_package = Path(frames[-1][1]).is_relative_to(VENV)
        cause = f"The error is {'in an installed package, reached from' if in_package else 'at'} {place}."
    return (
        f"`import sirlab` fails:\n\n{error[frames[-1].start() :] if frames else error}\n\n{cause}\n"
        "If you have edited sirlab, correct your edit. You can do that in JupyterLab.\n"
        "In a git clone, `git restore sirlab` undoes all your edits to the package.\n"
        f"If you have changed nothing, delete the folder {VENV} and run start.py again."
    )


def check_package() -> bool:
    """Whether sirlab can be imported, after installing any missing package. If not, say why."""
    error = import_error()
    if missing := re.search(
        r"^ModuleNotFoundError: No module named '(?!sirlab\b)(.*?)'", error, re.MULTILINE
    ):
        say(f"sirlab cannot find the module {missing[1]}.")
        try:
            with one_install_at_a_time():
                install_packages()
        except (SetupError, OSError) as failure:
            print(failure, file=sys.stderr)
        error = import_error()
    if error:
        print(explain(error), file=sys.stderr, flush=True)
    return not error


def pytest_defaults(arguments: list[str]) -> list[str]:
    """Flags to put before the user's: all cores, unless theirs choose the processes or need just one."""
    given = " ".join([*os.environ.get("PYTEST_ADDOPTS", "").split(), *arguments])
    if re.search(r"(^| )-p ?no:xdist\b", given):
        # Without xdist, pytest would refuse the --dist in pyproject.toml.
        usual = shlex.split(read_project()["tool"]["pytest"]["ini_options"]["addopts"])
        return ["-o", "addopts=" + shlex.join(flag for flag in usual if not flag.startswith("--dist"))]
    own_processes = r"-[lqvx]*n\S*|--numprocesses|--dist[= ]no|--tx"
    one_process = r"-[lqvx]*s[lqvx]*|--capture[= ](no|tee-sys)|--pdb|--trace|--(sw|stepwise|log-cli|setup)\S*"
    return [] if re.search(rf"(^| )({own_processes}|{one_process})([= ]|$)", given) else ["-n", "auto"]


def hand_over(*arguments: str) -> int:
    """Let .venv's Python take over the terminal, Ctrl-C and the exit status."""
    command = [str(PYTHON), *arguments]
    if sys.platform != "win32":
        os.execve(PYTHON, command, variables())
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command, env=variables())


def main(arguments: list[str]) -> int:
    task = arguments[0] if arguments and not arguments[0].startswith("-") else None
    if arguments in (["-h"], ["--help"]):
        say(__doc__)
        return 0
    if task not in (None, "test", "install"):
        print(f"start.py does not know {task!r}.\n\n{__doc__}", file=sys.stderr)
        return 2
    try:
        set_up()
        works = check_package()
        if not works and task is None and sys.stdin and sys.stdin.isatty():
            # JupyterLab's own messages would push the explanation off the screen.
            with contextlib.suppress(EOFError):
                input("\nPress Enter to open JupyterLab anyway, or Ctrl-C to stop. ")
    except SetupError as error:
        print(error, file=sys.stderr)
        return 1
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"Could not set up: {error}", file=sys.stderr)
        print(f"Is all of sirlab in {ROOT}, and can you write 1 GB there?", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nStopped. Run start.py again to finish setting up.", file=sys.stderr)
        return 130
    if task == "install":
        return 0 if works else 1
    if task == "test":
        os.chdir(ROOT)
        return hand_over("-m", "pytest", *pytest_defaults(arguments[1:]), *arguments[1:])
    return hand_over("-P", str(ROOT / "sirlab" / "course" / "launch.py"), str(ROOT), *arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

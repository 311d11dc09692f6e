"""start.py with a real environment and a real pip, on tiny packages in a local folder."""

import importlib.metadata
import importlib.util
import json
import os
import posixpath
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path, PureWindowsPath
from unittest import mock

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]


def make_wheel(folder, name, version, code=""):
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", code)
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", f"{name}.py,,\n{info}/METADATA,,\n{info}/WHEEL,,\n{info}/RECORD,,\n")


def require(clone, pinned, unpinned=()):
    (clone / "requirements.txt").write_text(pinned, encoding="utf-8")
    project = f"[project]\ndependencies = {list(unpinned)}\n[dependency-groups]\ntest = ['pytest']\n"
    (clone / "pyproject.toml").write_text(project, encoding="utf-8")


@pytest.fixture
def clone(tmp_path):
    """A project whose "pytest" and "JupyterLab" only say how they were called."""
    clone = tmp_path / "my clöne"
    (clone / "sirlab").mkdir(parents=True)
    shutil.copy(ROOT / "start.py", clone)
    (clone / "sirlab/__init__.py").touch()
    lab = "import sirlab, sys; print('lab', sys.argv[2:], sirlab.__file__)"
    (clone / "sirlab/course").mkdir()
    (clone / "sirlab/course/launch.py").write_text(lab, encoding="utf-8")
    for version in ("1", "2"):
        make_wheel(tmp_path, "pytest", version, f"import sys; print('v{version}', sys.argv[1:]); sys.exit(7)")
    require(clone, "pytest==1")
    return clone


def start(clone, *arguments):
    local = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": clone.parent.as_uri(), "PIP_CONFIG_FILE": os.devnull}
    return subprocess.run(
        [sys.executable, clone / "start.py", *arguments],
        cwd=clone.parent,
        env={**os.environ, **local, "PYTHONUTF8": "1", "PYTEST_ADDOPTS": ""},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def load(clone):
    spec = importlib.util.spec_from_file_location("start", clone / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_an_environment_through_its_life(clone):
    # An install was killed halfway.
    (clone / ".venv").mkdir()
    (clone / ".venv/sirlab.json").touch()
    (clone / ".venv/debris").touch()
    first = start(clone, "test", "-k", "a b")
    assert "did not finish" in first.stdout and not (clone / ".venv/debris").exists()
    assert first.stdout.endswith("v1 ['-n', 'auto', '-k', 'a b']\n") and first.returncode == 7

    # The second start installs nothing.
    package = Path("sirlab", "__init__.py")
    assert start(clone, "--port=9000").stdout == f"lab ['--port=9000'] {clone.resolve() / package}\n"

    # A failed update says why, and leaves the environment as it was.
    (clone / ".venv/own package").touch()
    require(clone, "absent==1", ["absent"])
    failed = start(clone)
    assert failed.returncode == 1 and "absent" in failed.stdout and "Traceback" not in failed.stdout

    # New requirements are installed in place.
    require(clone, "pytest==2")
    assert start(clone, "test", "-n0").stdout.endswith("v2 ['-n0']\n")
    assert (clone / ".venv/own package").exists()

    # The folder moves, to a system that has neither the pinned versions nor numba.
    moved = clone.rename(clone.with_name("moved"))
    require(moved, "pytest==3", ["numba"])
    output = start(moved).stdout
    assert "has moved" in output and "without numba" in output
    assert output.endswith(f"lab [] {moved.resolve() / package}\n")


@pytest.fixture
def installed(clone):
    """A clone with an up-to-date .venv that has no pip, and no link to the package."""
    script = load(clone)
    venv.create(script.VENV, symlinks=sys.platform != "win32")
    script.STAMP.write_text(json.dumps(script.wanted_stamp()), encoding="utf-8")
    return script


def test_sirlab_is_found_when_python_skips_the_pth_file(clone, installed):
    (clone / "sirlab/__main__.py").write_text("import sys; print(__name__, sys.argv[1:])", encoding="utf-8")
    assert start(clone, "install").stdout == ""
    (installed.find_site_packages() / "sirlab.pth").unlink()
    assert installed.ask("import sirlab.course.launch").endswith(str(installed.ROOT / "sirlab/__init__.py"))
    reloaded = installed.ask("import importlib, sirlab; print(importlib.reload(sirlab).__file__)")
    assert reloaded == str(installed.ROOT / "sirlab/__init__.py")
    as_command = subprocess.check_output([installed.PYTHON, "-I", "-m", "sirlab", "lab"], text=True)
    assert as_command == "__main__ ['lab']\n"


def test_the_current_folder_does_not_pass_the_check(clone, installed, monkeypatch):
    monkeypatch.chdir(clone)
    monkeypatch.setenv("PYTHONPATH", str(clone))
    assert "No module named 'sirlab'" in installed.import_error()


def test_a_broken_edit_is_named_and_the_lab_still_opens(clone, installed):
    (clone / "sirlab/__init__.py").write_text("__all__ = ['lazy']", encoding="utf-8")
    (clone / "sirlab/lazy.py").write_text("\ndef broken(:\n", encoding="utf-8")
    output = start(clone).stdout
    assert "SyntaxError" in output and f"line 2 of {Path('sirlab/lazy.py')}" in output
    assert "\nlab [] " in output
    assert start(clone, "install").returncode == 1


def test_an_endless_import_is_stopped(clone, installed, monkeypatch):
    installed.set_up()
    (clone / "sirlab/__init__.py").write_text("import time; time.sleep(60)", encoding="utf-8")
    monkeypatch.setattr(installed, "IMPORT_SECONDS", 0.2)
    assert "did not finish" in installed.import_error()


def test_a_missing_package_is_installed_again(clone, installed, monkeypatch, capsys):
    (clone / "sirlab/__init__.py").write_text("import lost", encoding="utf-8")
    monkeypatch.setattr(installed, "install_packages", mock.Mock(side_effect=installed.SetupError("Offline")))
    assert installed.main(["install"]) == 1
    assert re.search("Offline.*No module named 'lost'", capsys.readouterr().err, re.DOTALL)
    monkeypatch.setattr(installed, "install_packages", (installed.find_site_packages() / "lost.py").touch)
    assert installed.main(["install"]) == 0


@pytest.mark.parametrize(
    ("length", "setting", "refused"),
    [(97, [(0, 4)], False), (98, [(0, 4)], True), (98, FileNotFoundError, True), (98, [(1, 4)], False)],
)
def test_a_long_windows_path_gets_advice_before_the_install(clone, monkeypatch, length, setting, refused):
    script = load(clone)
    monkeypatch.setitem(sys.modules, "winreg", mock.MagicMock(**{"QueryValueEx.side_effect": setting}))
    monkeypatch.setattr(script, "sys", mock.Mock(platform="win32"))
    monkeypatch.setattr(script, "ROOT", PureWindowsPath("C:/".ljust(length, "a")))
    monkeypatch.setattr(script, "one_install_at_a_time", mock.Mock(side_effect=script.SetupError("Began")))
    with pytest.raises(script.SetupError, match="97 or fewer" if refused else "Began"):
        script.set_up()


def test_no_pinned_package_has_a_longer_path_than_is_allowed_for(clone):
    pinned, lengths = pins("requirements.txt"), [0]
    for package in importlib.metadata.distributions():
        if pinned.get(canonicalize_name(package.name)) == package.version:
            for file in package.files or []:
                compiled = len("__pycache__/.cpython-311c") if file.suffix == ".py" else 0
                inside = str(file).replace("../../../", "../../")  # Windows has no python3.x folder
                lengths.append(len(posixpath.normpath(f"/.venv/Lib/site-packages/{inside}")) + compiled)
    assert max(lengths) <= load(clone).LONGEST_INSTALLED_PATH


def test_all_cores_are_used_unless_the_flags_say_otherwise(clone, monkeypatch):
    defaults = load(clone).pytest_defaults
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    for flags in ["", "-x notebooks", "-k sde --no-header", "-rs", "--maxprocesses=4", "--dist=load"]:
        assert defaults(flags.split()) == ["-n", "auto"], flags
    for flags in ["-n 2", "-qn0", "--numprocesses=3", "--pdb", "--trace", "-xs", "--capture no", "--sw"]:
        assert defaults(flags.split()) == [], flags
    monkeypatch.setenv("PYTEST_ADDOPTS", "-n 2")
    assert defaults([]) == []


def test_pytest_accepts_the_projects_options_without_xdist(tmp_path):
    flags = [*load(ROOT).pytest_defaults(["-p", "no:xdist"]), "-p", "no:xdist"]
    assert "--nbval" in flags[1]
    (tmp_path / "test_nothing.py").write_text("def test_nothing(): pass", encoding="utf-8")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    subprocess.run([sys.executable, "-m", "pytest", *flags, "test_nothing.py"], cwd=tmp_path, check=True)


def test_someone_elses_environment_is_not_deleted(clone):
    (clone / ".venv").mkdir()
    (clone / ".venv/precious").touch()
    assert "Rename or delete it" in start(clone).stdout
    assert (clone / ".venv/precious").exists()


def test_two_installs_do_not_run_at_once(clone):
    with load(clone).one_install_at_a_time():
        assert "Another start.py" in start(clone).stdout
    assert not (clone / ".venv").exists()


@pytest.mark.parametrize(("word", "status"), [("--help", 0), ("tests", 2)])
def test_help_and_typos_install_nothing(clone, word, status):
    done = start(clone, word)
    assert done.returncode == status and "python start.py test" in done.stdout
    assert not (clone / ".venv").exists()


def test_an_old_python_is_told_what_to_get(clone, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="3.11 or newer"):
        patch.setattr(sys, "version_info", (3, 10, 0))
        load(clone)


def test_a_missing_venv_module_is_named(clone, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    assert load(clone).main([]) == 1
    assert f"apt install python3.{sys.version_info.minor}-venv" in capsys.readouterr().err


def test_no_network_is_not_mistaken_for_missing_versions(clone, monkeypatch):
    script, attempts = load(clone), []
    script.VENV.mkdir()
    script.LOG.write_text(
        "WARNING: Retrying (Retry(total=0)) after connection broken\n"
        "ERROR: Could not find a version that satisfies the requirement a==1 (from versions: none)\n"
        "ERROR: No matching distribution found for a==1\n",
        encoding="utf-8",
    )
    monkeypatch.setattr(script, "pip_install", lambda *arguments: attempts.append(arguments))
    with pytest.raises(script.SetupError, match="internet connection"):
        script.install_packages()
    assert len(attempts) == 1


def pins(name):
    text = (ROOT / name).read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; .*)?", line) for line in lines)
    versions = dict(line.split(" ")[0].split("==") for line in lines)
    assert len(versions) == len(lines), "saved outputs need one version for every Python and system"
    return versions


def test_the_pins_cover_pyproject_and_agree_with_each_other():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    groups = project["dependency-groups"]
    course, dev = pins("requirements.txt"), pins("requirements-dev.txt")
    for needed, pinned in [
        (project["project"]["dependencies"] + groups["test"], course),
        (groups["dev"], dev),
    ]:
        for requirement in map(Requirement, needed):
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier
    assert all(course[name] == dev[name] for name in course.keys() & dev.keys())

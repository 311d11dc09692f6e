"""start.py with a real environment and a real pip, on tiny packages in a local folder."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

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
        env={**os.environ, **local, "PYTHONUTF8": "1"},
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
    assert first.stdout.endswith("v1 ['-k', 'a b']\n") and first.returncode == 7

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
    assert start(clone, "test").stdout.endswith("v2 []\n")
    assert (clone / ".venv/own package").exists()

    # The folder moves, to a system that has neither the pinned versions nor numba.
    moved = clone.rename(clone.with_name("moved"))
    require(moved, "pytest==3", ["numba"])
    output = start(moved).stdout
    assert "has moved" in output and "without numba" in output
    assert output.endswith(f"lab [] {moved.resolve() / package}\n")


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

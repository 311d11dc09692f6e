"""Replace the Python source in zip archives by bytecode: python compile.py ARCHIVE ...

This must run on the same minor version of Python as the browser's, so it imports nothing from sirlab.
"""

import marshal
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.util import MAGIC_NUMBER
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

HEADER = MAGIC_NUMBER + (1).to_bytes(4, "little") + bytes(8)  # with no source to check against: PEP 552


def compile_archive(path: Path) -> None:
    with ZipFile(path) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    folder = "python_stdlib" if path.stem == "python_stdlib" else "site-packages"  # as tracebacks name it
    with ZipFile(path, "w") as archive:
        for name, content in contents.items():
            if name.endswith(".py"):
                code = compile(content, f"/lib/{folder}/{name}", "exec", dont_inherit=True)
                name, content = f"{name}c", HEADER + marshal.dumps(code)
            archive.writestr(ZipInfo(name), content, ZIP_DEFLATED)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        list(pool.map(compile_archive, map(Path, sys.argv[1:])))

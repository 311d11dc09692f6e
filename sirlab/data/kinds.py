"""Files that are not what a reader expects, each named for what it is."""

import re

from sirlab.data.table import Table

SAVE_IT = "Save it as CSV or .xlsx."
UNPACK = "Save it as CSV or .xlsx, or unpack it if it holds such a file."
SIGNATURES: dict[bytes | tuple[bytes, ...], str] = {
    b"%PDF": f"a PDF document. {SAVE_IT}",
    b"{\\rtf": f"a rich text document. {SAVE_IT}",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as CSV or plain .xlsx.",
    (b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf"): f"a compressed file. {UNPACK}",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"): "a picture, not a table.",
    b"PAR1": f"a Parquet file. {SAVE_IT}",
    b"SQLite format": f"a database. {SAVE_IT}",
    (b"\x80\x04\x95", b"\x80\x05\x95"): f"a Python pickle. {SAVE_IT}",
}
HELPER_FILES = {  # programs leave these beside the real file, and `glob` finds them
    r"~\$(.+)": "Excel's lock file",
    r"\.~lock\.(.+)#": "LibreOffice's lock file",
    r"\._(.+)": "a file of macOS attributes",
}
GRAPH_FORMATS = {
    "GraphML": r"(<[?!].*?>\s*)?<graphml\b",
    "GEXF": r"(<[?!].*?>\s*)?<gexf\b",
    "GML": r"((#|creator|version|comment)[^\n]*\n){0,50}graph\s*\[",
    "Pajek": r"((%|/\*|\*network)[^\n]*\n){0,50}\*vertices\s+\d",
}
# How the text of each kind begins.
OTHER_TEXTS = {
    r"(<[?!].*?>\s*)?<(!doctype html|html|head|body|table|div|meta)\b": (
        "a web page. Download the data file itself (on GitHub, with the Raw button), or copy the page's "
        "table into a spreadsheet."
    ),
    r"<\?xml|<\w+( [^>]*)?>\s*<": f"XML, not a table. {SAVE_IT}",
    r'{\s*"cells"\s*:': "a Jupyter notebook, not a table.",
    r"(#[^\n]*\n){0,50}\S+ \d+\n\S+ {": (
        "an adjacency list. Read it with networkx.read_multiline_adjlist(path)."
    ),
    r'(\[\s*)*{\s*("[^"]*"\s*:|\'[^\']*\'\s*:|})|\[\s*([\[("\]]|-?[\d.]+\s*,)': (
        "JSON, not a table. Download the CSV version, or convert a list of records, with lines=True "
        "if each is on a line of its own: pandas.read_json(path).to_csv('table.csv', index=False)."
    ),
    r"version https://git-lfs": "a Git LFS pointer, not the data. Download the file that it stands for.",
    r"[45]\d\d:? (not found|forbidden)\s*$": "a web server's error message. Download the file again.",
    r"%%MatrixMarket": (
        "a Matrix Market file. For its graph, use networkx.from_scipy_sparse_array(scipy.io.mmread(path))."
    ),
    r"(strict )?(di)?graph\s*(\w+|\"[^\"]*\")?\s*{|LEDA\.GRAPH|>>\w+6<<|dl\s+n\s*=|\(tlp ": (
        "a graph in a format that is not read here. Save it as GraphML, GML, GEXF or Pajek."
    ),
}


def refuse_other_file(table: Table, content: bytes) -> None:
    for pattern, kind in HELPER_FILES.items():
        if real := re.fullmatch(pattern, table.file):
            raise table.error(f"this is {kind}, which holds no data. Read {real[1]!r} instead.")
    for start, kind in SIGNATURES.items():
        if content.startswith(start):
            raise table.error(f"this is {kind}")


def graph_format(text: str) -> str | None:
    return next((name for name, start in GRAPH_FORMATS.items() if _begins(text, start)), None)


def refuse_other_text(table: Table, text: str) -> None:
    if name := graph_format(text):
        raise table.error(f"this is a graph in {name} format. Read it with sirlab.read_contacts.")
    for start, kind in OTHER_TEXTS.items():
        if _begins(text, start):
            raise table.error(f"this is {kind}")


def _begins(text: str, pattern: str) -> bool:
    top = re.sub(r"\s*\n\s*", "\n", text[:4000].strip())
    return bool(re.match(pattern, top, re.IGNORECASE | re.DOTALL))

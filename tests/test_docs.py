import re
import runpy
from pathlib import Path

from pearlgate.protocols.meo.messages import build_message

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *DOCS.rglob("*.md")]


def links(page):
    found = re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text())
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_generated_pages_are_current():
    for name, text in runpy.run_path(DOCS / "generate.py")["pages"]().items():
        assert (DOCS / name).read_text() == text, "run make docs"


def test_a_message_can_be_read_by_its_documented_layout():
    fields = {"mpid": "AB", "client_id": "C1", "order_id": 2**40 + 7, "symbol": 9}
    data = build_message({"type": "CX", **fields})
    page = (DOCS / "reference/meo-layouts.md").read_text()
    [section] = [each for each in page.split("### ") if each.startswith("`CX`")]
    read = {}
    for start, name, kind, size in re.findall(r"\| (\d+) \| `(\w+)` \| ([a-z]+)\(?(\d+)", section):
        raw = data[int(start) :]
        if kind == "uint":
            read[name] = int.from_bytes(raw[: int(size) // 8], "little")
        else:
            read[name] = raw[: int(size)].decode().rstrip({"alpha": " ", "string": "\0"}[kind])
    assert read == fields
    assert f"{len(data)} bytes" in section


def test_links_lead_somewhere():
    broken = [
        f"{page.name} links to {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_files_that_pages_name_exist():
    for page in PAGES:
        for path in re.findall(r"`((?:pearlgate|tests|docs)/[\w/.-]*)`", page.read_text()):
            assert (ROOT / path).exists(), f"{page.name} names {path}"


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(DOCS / "README.md")}
    assert {page.resolve() for page in DOCS.rglob("*.md")} - listed == {
        DOCS.resolve() / "README.md"
    }


def test_readings_have_one_mark_that_leads_to_its_definition():
    for page in DOCS.rglob("*.md"):
        text = page.read_text()
        assert not re.search(r"\bours\)|^#+ Our reading", text, re.MULTILINE), page.name
        if "†" in text and page.name != "differences.md":
            assert re.search(r"\[†\]\([./]*differences\.md\)", text), page.name

"""The sources that `tools/build_docs.py` hands to Sphinx. `.ci/run` builds the site itself."""

import re
import sys

import pytest
from common import ROOT

sys.path.append(str(ROOT / "tools"))

from docs_site import api, offline, pages

import fsi_nsch

FILES = {
    "README.md": "# Title\n\n[Start](docs/guide/start.md#top) and [the licence](LICENSE).\n",
    "LICENSE": "Terms",
    "forms/model.py": "WEAK_FORM = 1",
    "demos/_helper.py": "",
    "demos/wave.py": '"""A wave.\n\nSee [the start](../docs/guide/start.md).\n"""\nSPEED = 2',
    "demos/wave.toml": "length = 3",
    "demos/plain.py": '"""No picture"""',
    "docs/images/gallery/wave.png": "",
    "docs/guide/start.md": "# Top\n\n[Form](../../forms/model.py), [demo](../../demos/wave.py), "
    "[home](../../README.md), [lost](../../absent.py), `f[0](../../LICENSE)`\n",
}


@pytest.fixture
def read(tmp_path):
    """Reads a source that was made from a small project."""
    for name, text in FILES.items():
        path = tmp_path / "project" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    pages.write_all(tmp_path / "project", tmp_path / "sources")
    return lambda name: (tmp_path / "sources" / name).read_text()


def test_links_lead_to_pages_of_the_site_and_code_is_left_alone(read):
    assert re.findall(r"\]\((.*?)\)", read("guide/start.md")) == [
        "../source/forms/model.py.md",
        "../gallery/wave.md",
        "../index.md",
        "../../absent.py",  # It stays broken, so that Sphinx reports it.
        "../../LICENSE",
    ]
    assert "WEAK_FORM = 1" in read("source/forms/model.py.md")
    assert "(guide/start.md#top)" in read("index.md") and "Terms" in read("source/LICENSE.md")


def test_a_demo_shows_its_docstring_picture_source_and_case(read):
    page = read("gallery/wave.md")
    assert page.startswith("# A wave\n\nSee [the start](../guide/start.md).")
    assert all(part in page for part in ("(../images/gallery/wave.png)", "SPEED = 2", "length = 3"))
    assert "![" not in read("gallery/plain.md")
    assert re.findall(r"\((\w+)\.md\)", read("gallery/index.md")) == ["plain", "wave"]


def test_the_reference_has_exactly_the_public_names():
    assert re.findall(r"auto(?!module)\w+:: (\w+)", api.page("fsi_nsch")) == fsi_nsch.__all__


def test_remote_resources_are_found_and_plain_links_are_not(tmp_path):
    (tmp_path / "a.html").write_text(
        '<a href="https://example.org/page"><img src="local.png">'
        '<script defer src="https://example.org/math.js">'
    )
    (tmp_path / "b.css").write_text("@font-face { src: url('//example.org/font') }")
    found = ["a.html: https://example.org/math.js", "b.css: //example.org/font"]
    assert offline.remote_resources(tmp_path) == found

"""A MkDocs hook. Each Python file that the manual links to gets a page in the site.

So a link such as ``../examples/quickstart.py`` works both in the repository and in the site.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from mkdocs.utils import get_relative_url

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()\.\./[\w./-]+\.py(?=\))")


def source_of(link: str, page: File) -> str:
    return (
        (ROOT / "docs" / page.src_uri).parent.joinpath(link).resolve().relative_to(ROOT).as_posix()
    )


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = files.documentation_pages()
    for path in {source_of(link, p) for p in pages for link in LINK.findall(p.content_string)}:
        code = (ROOT / path).read_text(encoding="utf-8")
        text = f"---\nsearch: {{exclude: true}}\n---\n# {path}\n\n````python\n{code}````\n"
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, f"source/{path}.md", content=text, inclusion=unlisted))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def rewritten(link: re.Match[str]) -> str:
        return get_relative_url(f"source/{source_of(link[0], page.file)}.md", page.file.src_uri)

    return LINK.sub(rewritten, markdown)

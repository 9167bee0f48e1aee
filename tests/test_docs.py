"""Every link between the pages, and from the source to a page, leads somewhere."""

import re
import subprocess

from tests.support.shared import REPOSITORY


def tracked(pattern):
    names = subprocess.check_output(["git", "ls-files", pattern], cwd=REPOSITORY, text=True)
    return [REPOSITORY / each for each in names.splitlines()]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    plain = (re.sub(r"\]\(.*?\)", "", each) for each in titles)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in plain}


def test_every_link_has_its_file_and_its_heading():
    links = [(p, e) for p in tracked("*.md") for e in re.findall(r"\]\(([^):]+)\)", prose(p))]
    broken = []
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((page.name, link))
    assert len(links) > 100 and not broken


def test_the_pages_that_the_source_names_exist():
    named = {e for p in tracked("daemon/*.py") for e in re.findall(r"docs/\w+\.md", p.read_text())}
    assert named and not [each for each in named if not (REPOSITORY / each).exists()]

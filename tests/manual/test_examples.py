"""The manual's examples run, and what it lists is what the code has."""

import doctest
import gc
import importlib
import io
import json
import pkgutil
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

import computations
from computations.formats import read
from computations.simulation import landslide
from geoweb.analyses import CATALOGUE
from geoweb.cli import main
from geoweb.cli.parser import parser
from tests.servers import Portal

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
EXAMPLE = landslide(4, 5, 4, seed=8)  # wrote docs/example; scan.csv is its first cycle, turned, with 1 mm of noise
NAMES = EXAMPLE.site.names.tolist()
MOVED = dict(zip(NAMES, EXAMPLE.truth(3) - EXAMPLE.truth(0), strict=True))


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [textwrap.dedent(body) for own, body in FENCE.findall(text_of(page)) if own == language]


def commands(page):
    """The arguments of each `geoweb` in the page's shell blocks."""
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if match := re.search(r"(?:^|[ /])geoweb (.*?)(?: [|>&].*)?$", line.partition("#")[0]):
                yield shlex.split(match[1])


def pages(having):
    return pytest.mark.parametrize("page", [page for page in PAGES if having(page)], ids=lambda page: page.name)


def executed(page):
    """The names that the page's Python blocks leave, run one after another."""
    names = {"__name__": "manual"}
    for block in blocks(page, "python"):
        if block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        else:
            exec(compile(block, page.name, "exec"), names)
    return names


def pdf_text(path):
    return " ".join(PdfReader(io.BytesIO(path.read_bytes())).pages[0].extract_text().split())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The example's files, as seen both from their own folder and from the repository's."""
    for place in ("work", "work/docs/example"):
        shutil.copytree(DOCS / "example", tmp_path / place)
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture
def computed(folder, capfd):
    """Runs a page's computing commands in order, and gives what each printed."""

    def run(page, *more):
        printed = {}
        for words in commands(page):
            if words[0] in CATALOGUE and "--help" not in words:
                words = [str(own) for word in words for own in (sorted(Path().glob(word)) if "*" in word else [word])]
                code = main([*words, *more])
                gc.enable()
                printed[words[0]] = capfd.readouterr()
                assert code == 0, (words, printed[words[0]].err)
                assert printed[words[0]].out.strip()
        return printed

    return run


@pages(lambda page: blocks(page, "python") and page.name != "commands.md")
def test_python_blocks_run(page, folder):
    executed(page)


def test_the_library_examples_find_the_simulated_truth(folder):
    names = executed(DOCS / "library.md")
    cycle, campaign = names["cycle"], names["campaign"]
    assert cycle.xyz[[cycle.names.index(name) for name in NAMES]] == pytest.approx(EXAMPLE.truth(0), abs=0.003)
    assert campaign.displacements.vectors[-1] == pytest.approx(np.array([MOVED[n] for n in campaign.names]), abs=0.003)


def test_the_api_example_publishes_the_simulated_truth(folder, tmp_path, monkeypatch):
    with Portal(tmp_path / "portal") as portal:
        monkeypatch.setenv("PORTAL", portal.url)
        monkeypatch.setenv("TOKEN", portal.command("token", "admin").stdout.strip())
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        names = executed(DOCS / "commands.md")
        assert [portal.request("GET", f"/api/v1/{path}")[0] for path in ("docs", "openapi.json")] == [200, 200]
    last = names["run"]["result"]["points"]["P13"]["displacements"][-1]
    assert [last["dx"], last["dy"], last["dz"]] == pytest.approx(MOVED["P13"], abs=0.002)
    for status, low, high in (("alarm", 0.025, 1), ("warning", 0.015, 0.025)):
        expected = {name for name, move in MOVED.items() if low < np.hypot(*move[:2]) < high}
        assert {own["point"] for own in names["statuses"] if own["status"] == status} == expected
    assert "Slope" in pdf_text(folder / "slope.pdf")


@pages(lambda page: any(commands(page)) and page.name not in ("commands.md", "tutorial.md"))
def test_computing_commands_run(page, computed):
    computed(page)


def test_the_tutorial_quotes_the_answer_and_gives_no_warning(computed, folder):
    printed, largest = computed(DOCS / "tutorial.md"), max(MOVED, key=lambda name: np.linalg.norm(MOVED[name]))
    (answer,) = re.findall(r"^> (.*)", text_of(DOCS / "tutorial.md"), re.MULTILINE)
    assert f"the most is {largest}, {1000 * np.linalg.norm(MOVED[largest][:2]):.0f} mm horizontally" in answer
    assert printed["displacements"].out.startswith(answer)
    assert answer in " ".join(pdf_text(folder / "slope.pdf").split())
    assert not any(own.err for own in printed.values())


def test_the_scan_lands_on_the_simulated_marks_and_comes_back(computed, folder):
    printed = computed(DOCS / "commands.md", "--json")
    (scan,) = read("scan.csv", (folder / "scan.csv").read_bytes())
    for command, truth, reach in (("transform", EXAMPLE.truth(0), 0.005), ("apply", scan.points.xyz, 0.0002)):
        points = json.loads(printed[command].out)["points"]
        assert np.array([[points[name][axis] for axis in "xyz"] for name in NAMES]) == pytest.approx(truth, abs=reach)


@pages(lambda page: any(commands(page)))
def test_every_command_parses(page):
    for words in commands(page):
        try:
            assert parser().parse_args(words).action
        except SystemExit as ended:  # as --help and --version do
            assert ended.code == 0, words


def test_every_table_of_the_files_page_is_read():
    tables = blocks(DOCS / "files.md", "csv")
    assert tables
    for table in tables:
        (survey,) = read("example.csv", table.encode())
        assert len(survey.points) or len(survey.observations) or survey.water, table


@pages(lambda page: True)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", FENCE.sub("", text_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", FENCE.sub("", text_of(target)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings], link


def test_the_files_that_the_architecture_names_exist():
    paths = re.findall(r"`((?:computations|geoweb|tests)/[\w/.]+)`", text_of(DOCS / "architecture.md"))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_analysis_and_every_variable_is_listed():
    assert set(CATALOGUE) <= set(re.findall(r"^\| `(\w+) ", text_of(DOCS / "commands.md"), re.MULTILINE))
    source = "".join(text_of(path) for package in ("geoweb", "computations") for path in (ROOT / package).rglob("*.py"))
    listed = dict(re.findall(r"^\| `(GEOWEB_\w+)` \| (.*?) \|", text_of(DOCS / "deployment.md"), re.MULTILINE))
    assert set(listed) == set(re.findall(r'"(GEOWEB_\w+)"', source))
    for name, default in re.findall(r'(?:number|text)\("(GEOWEB_\w+)", "?([^"()]+)"?\)', source):
        assert default in re.split(r"[`; ]", listed[name]), name


def test_the_public_names_are_those_that_the_library_page_lists():
    rows = re.findall(r"^\| `(computations[\w.]*)` \| (.*) \|", text_of(DOCS / "library.md"), re.MULTILINE)
    listed = {package: set(re.findall(r"`(\w+)`", names)) for package, names in rows}
    packages = [own.name for own in pkgutil.walk_packages(computations.__path__, "computations.") if own.ispkg]
    for name in {*packages, *listed}:
        module = importlib.import_module(name)
        assert set(module.__all__) == listed.get(name, set()), name
        assert all(hasattr(module, own) for own in module.__all__)

"""The manual's examples run, its links lead somewhere, and its tables equal their files."""

import csv
import dataclasses
import re
import runpy
import shlex
from pathlib import Path

import pytest
from conftest import ROOT

import hs_coco
from hs_coco.adapters.baselines import BASELINES
from hs_coco.cli.parser import parse
from hs_coco.solvers.registry import VARIANTS

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
refreshed = runpy.run_path(str(ROOT / "experiments/benchmarks/publish.py"))["refreshed"]


def blocks(page):
    return re.findall(r"(?s)```(\S+)\n(.*?)```", page.read_text("utf-8"))


def commands(shell):
    """Give the words after `hs-coco` of each command."""
    lines = shell.replace("\\\n", "").splitlines()
    ours = [line for line in lines if line.startswith("hs-coco ") and "$" not in line]
    return [shlex.split(line, comments=True)[1:] for line in ours]


@pytest.mark.parametrize("name", ["../README", "interface", "costly", "constraints", "optuna"])
def test_the_examples_meet_their_assertions(name):
    code = "".join(text for kind, text in blocks(ROOT / f"docs/{name}.md") if kind == "python")
    assert "assert" in code
    exec(code, {})


@pytest.mark.parametrize("name", ["benchmark", "minimize"])
def test_a_tutorial_works_step_by_step(cli, name):
    names, printed = {"__name__": "__main__"}, ""
    for kind, text in blocks(ROOT / f"docs/tutorial-{name}.md"):
        if file := re.match(r"# (\w+\.py)\n", text):
            Path(file[1]).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            printed = " ".join("".join(cli(*words) for words in commands(text)).split())
        else:
            for line in text.splitlines():
                assert " ".join(line.split()) in printed
    assert "hs_coco" in names


def test_the_commands_have_valid_flags():
    shell = "".join(text for page in PAGES for kind, text in blocks(page) if kind == "sh")
    assert commands(shell)
    for words in commands(shell):
        assert parse(words).command == words[0]


def test_the_reference_explains_every_public_name_and_parameter():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in hs_coco.__all__ if f"hs_coco.{name}" not in page] == []
    page = (ROOT / "docs/reference/parameters.md").read_text("utf-8")
    explained = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| ([^|]*)", page)))
    kinds = (VARIANTS | BASELINES).values()
    assert set(explained) == {field.name for kind in kinds for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / (name or page.name)).read_text("utf-8", errors="replace")
        headings = [
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-")
            for h in re.findall(r"(?m)^#+ (.*)", text)
        ]
        assert not anchor or anchor in headings, f"{name}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_marked_table_equals_its_file(page):
    assert page.read_text("utf-8") == refreshed(page), "run experiments/benchmarks/publish.py"


def test_the_readme_s_headlines_are_those_of_the_tables():
    def table(name):
        header, *rows = csv.reader((ROOT / f"docs/results/{name}.csv").read_text().splitlines())
        return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}

    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    ours, best = (table("plus-bbob")[row] for row in ("hs-plus", "the best published algorithm"))
    assert all(float(ours[d]) > float(best[d]) for d in ours)
    for d in "5-D", "20-D":
        assert f"{ours[d]} against {best[d]} in {d}" in readme
    won = [float(table("plus-tuning-summary")["hs-plus"][f"{n} trials"]) for n in (25, 50, 100)]
    assert "{:.0f}%, {:.0f}% and {:.0f}% of the time".format(*won) in readme
    for row, name in (
        ("CEC 2017 in 30-D", "CEC 2017"),
        ("CEC 2011", "CEC 2011"),
        ("six GTOP trajectories", "ESA's trajectory problems"),
    ):
        cells = table("plus-long-summary")[row]
        rate = float(cells["win rate, in %"].partition("±")[0])
        assert f"{rate:.0f}% on {name} ({cells['against']})" in readme
    held_out = table("plus-long-summary")["the four held out from tuning"]["win rate, in %"]
    assert f"held out from tuning it is {float(held_out.partition('±')[0]):.0f}%" in readme


def test_a_win_rate_and_its_standard_error():
    duels = runpy.run_path(str(ROOT / "experiments/benchmarks/duels.py"))
    ours, theirs = [1, 3], [2, 3, 4]  # our runs win 100 and 50%, and theirs lose 50, 75 and 100%
    assert duels["share_won"](ours, theirs) == 75
    assert duels["standard_error"](ours, theirs) == pytest.approx((1250 / 2 + 625 / 3) ** 0.5)


@pytest.mark.parametrize("table", ["", "| old |\n|---|\n| 1 |\n| 2 |\n"])
def test_a_marked_table_is_rewritten_and_the_rest_is_kept(tmp_path, table):
    (tmp_path / "t.csv").write_text('solver,µs\n`a|b`,"1,200"\n', "utf-8")
    (page := tmp_path / "page.md").write_text(f"Text\n\n<!-- t.csv -->\n{table}\n| other |\n")
    new = "| solver | µs |\n|---|---|\n| `a\\|b` | 1,200 |\n"
    assert refreshed(page) == f"Text\n\n<!-- t.csv -->\n{new}\n| other |\n"

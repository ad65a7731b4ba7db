"""The study object, and reports on suites that are not COCO's."""

import csv
import json
import re
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

import hs_coco
from hs_coco import Problem


def sphere(x):
    return float(x @ x) - 5


def beyond(limit):
    return {"type": "ineq", "fun": lambda x: x[0] - limit}


SUITE = [
    Problem("bowl <b>", sphere, [(-1, 2)] * 2, optimum=-5),
    Problem("no_optimum $", sphere, [(1, 2)] * 3),
    Problem("fenced", sphere, [(-1, 2)] * 4, constraints=beyond(1.995)),
]


def guess(fun, lbounds, ubounds, budget, rng):
    for _ in range(budget):
        fun(rng.uniform(lbounds, ubounds))


def run(solvers, suite, output="exdata", **flags):
    flags = {"instances": "1-6", "evaluations": 200, "workers": 1} | flags
    return hs_coco.benchmark(solvers, suite=suite, output=output, **flags)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    output = tmp_path_factory.mktemp("own")
    run(["hs", guess], SUITE, output)
    return sorted(output.glob("[!.]*"))


@pytest.fixture(scope="module")
def study(small_run):
    return hs_coco.load(small_run / "hs-b300", str(small_run / "hsdm-b300"))


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def blocks(path):
    return [
        np.loadtxt(b.splitlines(), ndmin=2) for b in re.split(r"(?m)^%.*\n", path.read_text())[1:]
    ]


def test_the_tables_agree_with_cocos_files(study, small_run):
    unit = small_run / "hs-b300/f008_d005/data_f8"
    by_time, by_target = (blocks(next(unit.glob(f"*.{kind}"))) for kind in ("tdat", "dat"))
    here = "solver == 'hs' and function == 8 and dimension == 5"
    assert len(study.trials) == 2 * 6 * 15
    assert study.trials.query(here)["error"].tolist() == [trial[-1, 2] for trial in by_time]

    for asked, logged in (100, 500), (120, 562), (None, 1500):
        (row,) = study.errors(asked).query(here).itertuples()
        errors = [trial[trial[:, 0] == logged, 2][0] for trial in by_time]
        assert (row.evaluations, row.mean, row.worst) == (
            logged,
            approx(np.mean(errors)),
            max(errors),
        )

    hits = [trial[trial[:, 2] <= 10, 0] for trial in by_target]
    (row,) = study.ert([10, 1e-8]).query(f"{here} and target == 10").itertuples()
    assert row.successes == sum(len(own) > 0 for own in hits) > 0
    assert row.ert == approx(sum(own[0] if len(own) else 1500 for own in hits) / row.successes)
    assert study.ranking.query("dimension == 2")["solver"].tolist() == ["hsdm", "hs"]
    assert study.pairs["dimension"].tolist() == [2, 5]


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda study: study.errors(301), "from 1 to 600 evaluations, not at 602"),
        (lambda study: study.errors(1, evaluations=2), "not both"),
        (lambda study: study.ert(1e-9), "at least 1e-08"),
        (lambda study: study.plot_ecdf(), "one of 2, 5"),
        (lambda study: study.report(against="ihs"), "'hs' and 'hsdm', not 'ihs'"),
        (lambda study: hs_coco.load("absent"), "no folder or file 'absent'"),
    ],
)
def test_what_the_data_cannot_answer_is_refused(study, call, said):
    with pytest.raises(ValueError, match=said):
        call(study)


def test_without_an_optimum_there_are_values_and_ranks(own, cli):
    assert "Mean rank" in cli("report", *own, "--against", "hs")
    (report,) = Path("ppdata").glob("guess*")
    page = (report / "index.html").read_text("utf-8")
    assert "No optimum is known for no_optimum $ and fenced" in page and "bowl &lt;b&gt;" in page
    assert not (report / "cocopp").exists() and "ECDF" not in page
    assert {row["function"] for row in rows(report / "trials.csv")} == {"1"}

    for row in (r for r in rows(report / "per_function.csv") if r["solver"] == "guess"):
        (path,) = own[0].glob(f"f00{row['function']}*/trials.jsonl")
        bests = [json.loads(line)["best"] for line in path.read_text().splitlines()]
        feasible = [best[-1] + 5 * (row["quantity"] == "error") for best in bests if best]
        assert (int(row["feasible"]), float(row["mean"])) == (
            len(feasible),
            approx(np.mean(feasible)),
        )
    assert 0 < len(feasible) < 6 and f"({len(feasible)} of 6)" in page

    study = hs_coco.load(*own)
    assert set(study.ranking["measure"]) == {"mean rank"} and len(study.ranking) == 2
    assert set(study.ert(1)["problem"]) == {"bowl <b>"} and "<b>bowl" not in study._repr_html_()
    assert study.plot_convergence()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="No optimum is known"):
        study.plot_ecdf()
    assert "COCO's suites only" in cli("archive", own[0], status=2)


def test_own_problems_are_matched_by_name_and_never_across_an_edit(own):
    run(guess, SUITE[1::-1], "reversed")
    study = hs_coco.load(own[0], *Path("reversed").glob("guess*"))
    assert "different versions of your suite's code" in study.notes[-1]
    both = study.trials
    assert set(both.groupby("problem")["dimension"].nunique()) == {1}
    assert set(both.groupby("problem")["function"].nunique()) == {1}

    run(guess, [Problem("bowl <b>", sphere, [(-1, 3)] * 2, optimum=-5)], "edited")
    with pytest.raises(ValueError, match="ran different problems named 'bowl <b>'"):
        hs_coco.load(own[0], *Path("edited").glob("guess*"))


def test_a_table_of_values_meets_a_known_optimum(own):
    def with_table(value):
        lines = [f"theirs,Bowl <b>,{n},200,{value}" for n in range(1, 7)]
        Path("t.csv").write_text("\n".join(["solver,problem,run,evaluations,value", *lines]))
        return hs_coco.load("t.csv", own[0])

    assert with_table(-4.5).errors().query("solver == 'theirs'")["mean"].tolist() == [0.5]
    with pytest.raises(ValueError, match="below the optimum of -5"):
        with_table(-6)
    assert set(with_table(-4.5).trials.query("solver == 'theirs'")["value"]) == {-4.5}


def test_a_table_meets_own_problems_by_name_alone():
    run(descend, [Problem(name, lambda x: x[0], [(0, 1)]) for name in ("f3", "f5")], instances=1)
    lines = ["solver,problem,run,evaluations,value", "theirs,f1,1,195,1", "theirs,F05,1,195,5"]
    Path("t.csv").write_text("\n".join(lines))
    study = hs_coco.load(*Path("exdata").glob("descend*"), "t.csv")
    found = study.errors()[["problem", "mean"]].to_numpy().tolist()
    assert found == [["f5", 1 / 200], ["f5", 5]]  # and 195 evaluations count as 200
    assert len(study.notes) == 1 and "f3 and f1" in study.notes[0]


def descend(fun, lbounds, ubounds, budget):
    for step in range(1, budget + 1):
        fun(np.array([1 / step]))


def test_a_thinned_trial_is_read_where_it_is_exact():
    suite = [Problem("line", lambda x: x[0], [(0, 1)])]
    for evaluations in 1234, 2000:
        run(descend, suite, evaluations=evaluations, instances=1)
    found = hs_coco.load(*Path("exdata").glob("descend*")).errors()
    assert found[["evaluations", "mean"]].to_numpy().tolist() == [[1200, 1 / 1200]] * 2


def test_a_sweep_on_a_cec_suite(cli):
    words = "run hs --suite cec2017 --functions 1,5 --dimensions 10 --budget 300 --instances 1-5"
    assert "ECDF area" in cli(*words.split(), "--set", "hmcr=0.5,0.95", "--workers", 1)
    (report,) = Path("ppdata").glob("hs*")
    assert "on cec2017 f1,5 in 10-D" in (report / "index.html").read_text("utf-8")
    assert [row["hmcr"] for row in rows(report / "sweep.csv")] == ["0.95", "0.5"]
    assert not (report / "field.csv").exists()


def test_the_example_notebook_runs_in_a_kernel(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(shutil.copy(ROOT / "examples/benchmark.ipynb", "."), 4)
    # Sockets in a folder need no network.
    client = nbclient.NotebookClient(notebook, timeout=300, startup_timeout=120)
    client.km = client.create_kernel_manager()
    client.km.transport = "tcp" if sys.platform == "win32" else "ipc"
    client.execute(cleanup_kc=True)
    shown = [
        out.data for cell in notebook.cells for out in cell.get("outputs", []) if "data" in out
    ]
    assert "hsdm has the best ECDF area" in shown[0]["text/html"]
    assert "random_search" in shown[1]["text/html"] and "image/png" in shown[3]

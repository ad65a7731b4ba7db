"""What users stored with a release must open in every later one.

tests/stored holds one folder for each format version. Never write those files anew.
"""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pytest
from conftest import ROOT
from pytest import approx

from hs_coco.report.facts import facts
from hs_coco.report.inputs import opened

STORED = ROOT / "tests/stored/format1"
# By method: a solver pickled after 200 of 400 steps, and its best value then and at the end.
SOLVERS = pickle.loads(gzip.decompress((STORED / "solvers.pickle.gz").read_bytes()))
RUN = "run hs --functions 1,2 --dimensions 2 --instances 1,2 --budget 20 --no-report"


@pytest.mark.parametrize("method", SOLVERS)
def test_a_pickled_solver_goes_on(method):
    content, then, at_the_end = SOLVERS[method]
    search = pickle.loads(content)
    assert (search.result.nfev, search.result.fun) == (200, then)
    while not search.stop():
        x = search.ask()
        search.tell(x, abs(x[0] - 1) + abs(x[0] + 2 * x[1]))
    assert search.result.nfev == 400
    assert search.result.fun == approx(at_the_end, abs=1e-6)  # libm and BLAS differ in last digits


@pytest.mark.parametrize("name", ["hs-b20-86b0ec", "hs-b20-86b0ec.tgz"])
def test_data_and_archives_open_whole(name):
    with opened([str(STORED / name)]) as inputs:
        (checked,) = inputs.values()
        assert not checked.faults and len(checked.data.trials[1, 2]) == 2
        assert {"Parameters", "Machine", "Time in this experiment"} <= set(facts(checked))
        assert checked.timing[0]["dimension"] == 2


def test_folders_resume_and_extend(cli):
    shutil.copytree(STORED, "exdata")
    assert "Running 1 of 2" in cli(*RUN.split())
    words = "qin2011 --functions 1 --dimensions 10 --runs 2 --solvers hs --max-evaluations 60"
    assert "done already" in cli("reproduce", *words.split())


def test_a_later_format_is_refused_and_left_alone(cli):
    shutil.copytree(STORED, "exdata")
    path, content = Path("exdata/hs-b20-86b0ec/provenance.json"), json.dumps({"format": 2})
    path.write_text(content)
    assert "upgrade hs-coco" in cli(*RUN.split(), status=1)
    assert path.read_text() == content

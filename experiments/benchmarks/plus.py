"""Measure hs-plus, and write the tables of docs/results-plus.md. Needs the `benchmark` extra.

All parts together take about three CPU hours. Runs resume from the output folder, so empty it after
a change to the search.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cutest
import long_runs
import rough
import tuning
from duels import Store
from publish import RESULTS, publish, save

import hs_coco
from hs_coco.analysis.coco_archive import Standing, standing
from hs_coco.data.suites import SUITES
from hs_coco.report.charts.canvas import COLOURS, GREY, ShownFigure

Table = Iterator[Sequence[object]]

SEED, BUDGET = 20261221, 1e4
DIMENSIONS = 2, 3, 5, 10, 20
BIPOP = "2009/BIPOP-CMA-ES_hansen_noiseless"
LOSSES = 10  # the largest ones on bbob that are listed
PEER_NAMES = {"arrde": "ARRDE", "lsrtde": "L-SRTDE"}
GP_SEEDS = 3  # GPSampler takes ten times as long as the other samplers


class Job(NamedTuple):
    """A run on one of COCO's suites. None of these instances was used for tuning."""

    dimension: int
    suite: str = "bbob"
    instances: str = "101-115"
    batch_size: int = 1
    without: str = ""

    def scorer(self, output: Path) -> Callable[..., Standing]:
        """Run what is missing. The result scores the given functions, or else all."""
        study = hs_coco.benchmark(
            "hs-plus",
            suite=self.suite,
            dimensions=self.dimension,
            instances=self.instances,
            batch_size=self.batch_size,
            set={self.without: False} if self.without else {},
            budget=BUDGET,
            seed=SEED,
            output=output / f"coco-{self.dimension}d",
        )
        (checked,), suite = study._comparison.inputs.values(), SUITES[self.suite]

        def score(*functions: int) -> Standing:
            cells = checked.data.trials
            found = standing(cells, suite, self.dimension, functions or suite.functions, BUDGET)
            assert found
            return found

        return score


OTHER_JOBS = (
    Job(5, "bbob-noisy"),
    Job(10, "bbob-noisy", "101-110"),
    Job(5, "bbob-mixint", "101-110"),
    Job(10, "bbob-mixint", "101-105"),
    *(Job(dimension, "bbob-constrained", "11-14") for dimension in (2, 5, 10)),
    Job(5, "bbob-boxed"),
    Job(10, instances="101-110", batch_size=8),
)
SWITCHES = "newton", "covariance", "coordinate", "centre", "harmony", "surrogate", "population"


def bbob(output: Path) -> Table:
    found = [Job(dimension).scorer(output)() for dimension in DIMENSIONS]
    published = [own.published for own in found]
    lines = {
        "hs-plus": [own.score for own in found],
        "the best published algorithm": [own.entries[0].score for own in published],
        "BIPOP-CMA-ES": [dict(own.entries)[BIPOP] for own in published],
        "the virtual best solver": [own.virtual_best for own in published],
    }
    draw(lines)
    yield "ERT score", *(f"{dimension}-D" for dimension in DIMENSIONS)
    yield from ((name, *line) for name, line in lines.items())
    yield "name of the best one", *(own.entries[0].name.split("_")[0] for own in published)
    yield "number of published algorithms", *(len(own.entries) for own in published)


def draw(lines: dict[str, list[float]]) -> None:
    axes = ShownFigure((6.4, 3.4), layout="constrained").add_subplot()
    for (name, line), colour in zip(lines.items(), (*COLOURS[:3], GREY), strict=True):
        axes.plot(DIMENSIONS, line, "--" if colour == GREY else "o-", color=colour, label=name)
    axes.set(xscale="log", xlabel="dimension", ylabel="ERT score on BBOB", ylim=(0, None))
    axes.set_xticks(DIMENSIONS, map(str, DIMENSIONS))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left")
    axes.figure.savefig(RESULTS.parent / "hs-plus.png", dpi=110)  # type: ignore[union-attr]


def losses(output: Path) -> Table:
    rows = []
    for dimension in DIMENSIONS:
        score = Job(dimension).scorer(output)
        for function in SUITES["bbob"].functions:
            ours, best = (found := score(function)).score, found.published.entries[0]
            rows.append((f"f{function}", dimension, ours, best.score, best.name.split("_")[0]))
    yield "function", "D", "hs-plus", "best published", "its name"
    yield from sorted(rows, key=lambda row: row[2] - row[3])[:LOSSES]


def suites(output: Path) -> Table:
    yield "suite", "D", "instances", "hs-plus", "best published", "number published", "virtual best"
    for job in OTHER_JOBS:
        score, published = job.scorer(output)()
        name = job.suite + f" in batches of {job.batch_size}" * (job.batch_size > 1)
        best, count = published.entries[0].score, len(published.entries)
        yield name, job.dimension, job.instances, score, best, count, published.virtual_best


def ablation(output: Path) -> Table:
    whole = Job(5).scorer(output)().score
    yield "switched off", "ERT score", "change"
    for switch in SWITCHES:
        score = Job(5, without=switch).scorer(output)().score
        yield f"`{switch}`", score, f"{score - whole:+.1f}"


def rough_values(output: Path) -> Table:
    yield "the solver sees", "hs-plus", "pycma", "BOBYQA"
    for kind, words in rough.WORDS.items():
        yield (
            words,
            *(rough.score(solver, kind, Store(output / "rough")) for solver in rough.SOLVERS),
        )


def constraints(output: Path) -> Table:
    cases = [(solver, "clean") for solver in cutest.SOLVERS]
    cases += [("hs-plus", kind) for kind in cutest.KINDS if kind != "clean"]
    needed = cutest.measure(cutest.tasks(held_out=True), cases, [SEED], Store(output / "cutest"))
    yield "solver", "values", *cutest.CLASSES
    for solver, kind in cases:
        yield solver, kind, *(cutest.summary(needed[solver, kind, g]) for g in cutest.CLASSES)


def tuning_summary(output: Path) -> Table:
    names = {"hs-plus": "hs-plus", "hs-plus:harmony=false": "`harmony=false`"}
    names |= {"gp": "GPSampler", "random": "random search"}
    yield (
        "win rate against TPE, in %",
        *(f"{n} trials" for n in tuning.MARKS),
        "seeds",
        "ms a trial",
    )
    for sampler, name in names.items():
        row = _tuning_rows(sampler, output)[-1]
        yield name, *(row[f"tpe {n}"] for n in tuning.MARKS), row["runs"], row["ms a trial"]


def tuning_jobs(output: Path) -> Table:
    columns = [f"{peer} {n}" for peer in tuning.AGAINST for n in tuning.MARKS]
    yield "job", *(column.replace("tpe", "TPE") for column in columns)
    for row in _tuning_rows("hs-plus", output):
        yield row["problem"], *(round(row[column]) for column in columns)


def _tuning_rows(sampler: str, output: Path) -> list[dict[str, Any]]:
    store, seeds = Store(output / "tuning"), range(GP_SEEDS if sampler == "gp" else tuning.SEEDS)
    tuning.fill(store, [*tuning.AGAINST, sampler], tuning.HELD_OUT, seeds)
    return tuning.rows(store, sampler, tuning.HELD_OUT, seeds)


def long_summary(output: Path) -> Table:
    yield (
        "problems",
        "budget",
        "runs",
        "against",
        "win rate, in %",
        "`population=false`",
        "its runs",
    )
    for key, title in long_runs.REPORTED.items():
        suite = long_runs.SUITES[key]
        ablated = _long_rows(key, "hs-plus:population=false", output, suite.runs // 2)
        for ours, without in zip(_long_rows(key, "hs-plus", output), ablated, strict=True):
            if ours["problem"] not in suite.problems:
                peer = PEER_NAMES[suite.peer]
                won = (_win_rate(row, suite.peer) for row in (ours, without))
                name = ours["problem"] if ours["problem"] in long_runs.SUBSETS else title
                yield name, f"{suite.budget:,}", ours["runs"], peer, *won, without["runs"]


def _win_rate(row: dict[str, Any], peer: str) -> str:
    return f"{row[f'won against {peer}']:.1f} ± {row[f'± against {peer}']:.1f}"


def long_problems(output: Path) -> Table:
    """The medians are errors on CEC 2017, and values elsewhere."""
    yield "problem", "median of hs-plus", "median of the peer", "win rate, in %"
    for key in long_runs.REPORTED:
        peer = long_runs.SUITES[key].peer
        for row in _long_rows(key, "hs-plus", output):
            if row["median"]:
                yield (
                    row["problem"],
                    row["median"],
                    row[f"{peer} median"],
                    row[f"won against {peer}"],
                )


def _long_rows(key: str, solver: str, output: Path, runs: int = 0) -> list[dict[str, Any]]:
    suite = long_runs.SUITES[key]
    suite = suite._replace(runs=runs or suite.runs)
    store = long_runs.fill(output / "long", suite, [suite.peer, solver])
    return long_runs.rows(store, suite, solver, [suite.peer])


def long_time(output: Path) -> Table:
    """Run this part on an idle machine."""
    total = long_runs.times(long_runs.SUITES["cec2017"], "hs-plus")[-1]
    yield "CPU seconds of hs-plus", "of jSO", "ratio"
    yield f"{total['seconds']:.2f}", f"{total['jso seconds']:.2f}", total["ratio"]


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(bbob, losses, suites, ablation, rough_values, constraints),
        *(tuning_summary, tuning_jobs, long_summary, long_problems, long_time),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--output", type=Path, default=Path("exdata/plus"))
    given = parser.parse_args()
    for name in given.only:
        rows = list(PARTS[name](given.output))
        save(f"plus-{name}", ([f"{c:.1f}" if isinstance(c, float) else c for c in r] for r in rows))
    publish()

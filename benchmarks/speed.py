"""Time and memory against the project's targets, as ratios within one run.

    python -m benchmarks.speed [dense] [large] [million] [latency] [shapes] [score] [nearby]
                               [target] [auto] [auto-million] [limit]

Exits with 1 if totals disagree or a gap is not proved. A missed target is reported, not an error.
"""

import multiprocessing
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import joblib
import pandas as pd

from benchmarks import one_score, studies
from benchmarks.accuracy import draws_in, shipped_folder
from benchmarks.baselines import bare_product, dense_solve, strata_of
from benchmarks.served import EXAMPLES, example_spec, run_job, run_measured_job, service
from benchmarks.simulation import table_of
from entirematch.contract.results.match import Diagnostics
from entirematch.matching.match import match, warm_up
from entirematch.matching.spec import MatchSpec
from entirematch.runtime.settings import Settings

Outcome = TypeVar("Outcome")

THREADS: int = joblib.cpu_count()


class Line(NamedTuple):
    case: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed_match(
    case: studies.Case, threads: int, runs: int
) -> tuple[dict[str, float], Diagnostics]:
    """Each stage's median seconds over the runs."""
    warm_up()
    table, spec = case
    results = [match(table, MatchSpec.from_mapping(spec), lambda: threads) for _ in range(runs)]
    diagnostics = results[0].diagnostics
    require(
        diagnostics.optimality.proved or diagnostics.balance_target is not None, "gap not proved"
    )
    return pd.DataFrame([result.timings for result in results]).median().to_dict(), diagnostics


def dense() -> Iterator[Line]:
    case = table, spec = studies.ordinary(20_000)
    strata = list(strata_of(table, spec["covariates"]))
    ours = {threads: isolated(timed_match, case, threads, 5) for threads in sorted({1, THREADS})}
    total, rivals = ours[1][0][1].summary.total_distance, []
    for solver in ("OR-Tools", "LEMON"):
        (their_total, seconds), peak = isolated(dense_solve, strata, solver)
        require(abs(their_total / total - 1) <= 1e-6, f"{solver} gives {their_total}, not {total}")
        rivals.append(seconds)
        yield Line(f"20,000 rows, dense {solver}", f"{seconds:.1f} s, {peak:.2f} GB, same total")
    yield Line("20,000 rows, bare product", f"{bare_product(strata, THREADS):.3f} s")
    for threads, ((timings, _), peak) in ours.items():
        lead = min(rivals) / timings["solve"]
        measured = f"{timings['solve']:.2f} s, {peak:.2f} GB; {lead:.1f} times faster"
        aim = ("12 times", lead >= 12) if threads == THREADS else ()
        yield Line(f"20,000 rows, ours on {threads} thread(s)", measured, *aim)


def proved_job(file: bytes, spec: dict[str, Any]) -> tuple[float, float, float, float]:
    """The gap, the seconds of the solve and of the whole job, and the worker's peak."""
    result, seconds, peak = run_measured_job(file, spec)
    gap = result["optimality"]["gap"]
    require(gap <= 1e-6, "gap not proved")
    return gap, result["provenance"]["timings"]["solve"], seconds, peak


def served_study(rows: int, gigabytes: float) -> Iterator[Line]:
    table, spec = studies.ordinary(rows)
    strata = list(strata_of(table, spec["covariates"]))
    pairs, bare = sum(stratum.pairs for stratum in strata), bare_product(strata, THREADS)
    del strata
    file = table.astype({"treat": int}).to_csv(index=False, float_format="%.8g").encode()
    gap, solve, seconds, peak = proved_job(file, spec)
    name = f"{rows:,} rows"
    yield Line(f"{name}, bare product", f"{bare:.1f} s for {pairs:.1e} pairs")
    measured = f"{solve:.1f} s, {solve / bare:.1f} times the product; gap {gap:.0e}"
    yield Line(f"{name}, solve", measured, "10 times", solve <= 10 * bare)
    yield Line(f"{name}, upload to result", f"{seconds:.0f} s")
    yield Line(f"{name}, worker's peak", f"{peak:.2f} GB", f"{gigabytes} GB", peak < gigabytes)


def limit() -> Iterator[Line]:
    """The most rows that the service takes, under its default limits on time and memory."""
    table, spec = studies.ordinary(Settings.max_rows)
    file = table.astype({"treat": int}).to_parquet(index=False, compression="zstd")
    name = f"{len(table):,} rows"
    del table
    gap, solve, seconds, peak = proved_job(file, spec)
    measured = f"{seconds:.0f} s, of which the solve {solve:.0f} s; gap {gap:.0e}"
    yield Line(f"{name}, {len(file) / 1e6:.0f} MB of Parquet to result", measured, "finishes", True)
    most = Settings.max_job_bytes / 1e9
    yield Line(f"{name}, worker's peak", f"{peak:.2f} GB", f"{most:g} GB", peak < most)


def latency() -> Iterator[Line]:
    timings, _ = timed_match(example("lalonde"), THREADS, 21)
    file, laps = (EXAMPLES / "lalonde.csv").read_bytes(), []
    with service() as (url, _):
        for _ in range(24):
            start = time.perf_counter()
            run_job(url, file, example_spec("lalonde"))
            laps.append(time.perf_counter() - start)
    inside, served = 1000 * sum(timings.values()), 1000 * statistics.median(laps[3:])
    limit = 5 * inside + 100
    measured = f"{served:.0f} ms; {inside:.0f} ms in process"
    yield Line("Lalonde, submit to result", measured, f"{limit:.0f} ms", served < limit)


def shapes() -> Iterator[Line]:
    usual = 0.0
    for name, make in ({"ordinary": studies.ordinary} | studies.HARD_SHAPES).items():
        (timings, _), _ = isolated(timed_match, make(50_000), THREADS, 3)
        _, doubled = isolated(timed_match, make(100_000), THREADS, 1)
        seconds, usual = timings["solve"], usual or timings["solve"]
        measured = f"{seconds:.1f} s, {seconds / usual:.1f} times; {doubled:.2f} GB at 100,000 rows"
        aim = ("5 times", seconds <= 5 * usual) if make is not studies.ordinary else ()
        yield Line(f"50,000 rows, {name}", measured, *aim)


def score() -> Iterator[Line]:
    for rows, count in ((50_000, 28), (200_000, 14), (1_000_000, 7)):
        found = []
        for shape in one_score.shapes(count, seed=rows):
            timings, _ = timed_match(shape.case(rows), 1, 1)
            found.append(
                (timings["solve"] / (timings["encode"] + timings["score"]), timings, shape)
            )
        ratio, timings, shape = max(found, key=lambda each: each[0])
        measured = (
            f"median {statistics.median(each[0] for each in found):.1f} times the encoding and "
            f"score; worst {ratio:.1f} times, {timings['solve']:.1f} s ({shape})"
        )
        yield Line(f"{rows:,} rows, {count} matches on the score", measured, "5 times", ratio <= 5)


def nearby() -> Iterator[Line]:
    usual = timed_match(studies.ordinary(50_000), 1, 3)[0]["solve"]
    yield Line("50,000 rows, ordinary, one thread", f"{usual:.1f} s")
    for name, make in one_score.NEARBY.items():
        seconds = timed_match(make(50_000), 1, 1)[0]["solve"]
        measured = f"{seconds:.1f} s, {seconds / usual:.1f} times"
        yield Line(f"50,000 rows, {name}", measured, "5 times", seconds <= 5 * usual)


def target() -> Iterator[Line]:
    for name, (table, spec), aim in [
        ("Lalonde", example("lalonde"), 0.05),
        ("NHEFS", example("nhefs"), 0.05),
        ("200,000 rows", studies.ordinary(200_000), 0.01),
    ]:
        spec["design"]["balance_target"] = aim
        timings, diagnostics = timed_match((table, spec), THREADS, 1)
        report, seconds = diagnostics.balance_target, timings["solve"] + timings["balance"]
        assert report is not None
        require(report.max_abs_std_diff <= aim, "balance target missed")
        measured = (
            f"{seconds:.1f} s, {seconds / timings['solve']:.1f} times the plain solve; "
            f"{report.distance_increase:.1%} more distance, gap {diagnostics.optimality.gap:.1%}; "
            f"{diagnostics.summary.matched_treated:,} treated kept"
        )
        limit = ("5 times", 5 * timings["solve"]) if len(table) > 10_000 else ("60 s", 60)
        yield Line(f"{name}, balance target {aim}", measured, limit[0], seconds <= limit[1])


def auto() -> Iterator[Line]:
    laps: dict[str, list[float]] = {"entire_number": [], "auto": []}
    with service() as (url, _):
        for draw in islice(draws_in(shipped_folder()), 6):
            file = draw.covariates.assign(z=1 * draw.treated, y=draw.outcome).to_csv(index=False)
            for method, outcome in (("entire_number", None), ("auto", "y")):
                spec: dict[str, Any] = {"treatment": "z", "covariates": list(draw.covariates)}
                start = time.perf_counter()
                run_job(url, file.encode(), spec | {"design": {"method": method}}, outcome)
                laps[method].append(time.perf_counter() - start)
    plain, whole = (statistics.median(seconds[1:]) for seconds in laps.values())
    measured = f"{whole:.1f} s, {whole / plain:.1f} times a plain match's {plain:.2f} s"
    yield Line("ACIC, upload to corrected effect", measured, "15 times", whole <= 15 * plain)

    table, spec = studies.ordinary(200_000)
    large = table.astype({"treat": int}).to_csv(index=False, float_format="%.8g").encode()
    _, plain, _ = run_measured_job(large, spec)
    result, whole, peak = run_measured_job(
        large, spec | {"design": spec["design"] | {"method": "auto"}}
    )
    require(result["auto"]["target_met"], "balance target missed")
    measured = f"{whole:.0f} s, {whole / plain:.1f} times the plain job's {plain:.0f} s"
    yield Line("200,000 rows with auto", measured, "3 times", whole <= 3 * plain)
    yield Line("200,000 rows with auto, worker's peak", f"{peak:.2f} GB", "1.5 GB", peak < 1.5)


def auto_million() -> Iterator[Line]:
    table, spec = studies.ordinary(1_000_000)
    file = table.astype({"treat": int}).to_csv(index=False, float_format="%.8g").encode()
    del table
    spec["design"]["method"] = "auto"
    result, seconds, peak = run_measured_job(file, spec)
    require(result["auto"]["target_met"], "balance target missed")
    yield Line("1,000,000 rows with auto, upload to result", f"{seconds:.0f} s")
    yield Line("1,000,000 rows with auto, worker's peak", f"{peak:.2f} GB", "2.5 GB", peak < 2.5)


def example(name: str) -> studies.Case:
    table, spec = pd.read_csv(EXAMPLES / f"{name}.csv"), example_spec(name)
    return table_of(table, spec), spec


def isolated(work: Callable[..., Outcome], *arguments: Any) -> tuple[Outcome, float]:
    """The outcome from a fresh process, and that process's peak memory in gigabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work, *arguments).result(), pool.submit(own_peak).result()


def own_peak() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def require(holds: bool, fault: str) -> None:
    if not holds:
        sys.exit(f"Wrong answer: {fault}.")


CASES: dict[str, Callable[[], Iterator[Line]]] = {
    "dense": dense,
    "large": lambda: served_study(200_000, 1),
    "million": lambda: served_study(1_000_000, 4),
    "latency": latency,
    "shapes": shapes,
    "score": score,
    "nearby": nearby,
    "target": target,
    "auto": auto,
    "auto-million": auto_million,
    "limit": limit,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(CASES):
        sys.exit(f"No case is called {min(unknown)}. Choose from: {', '.join(CASES)}.")
    # A child inherits its parent's peak, so start the fork server while this process is small.
    isolated(warm_up)
    print(f"{THREADS} threads, {platform.machine()}, Python {platform.python_version()}\n")
    print("| case | measured | target | met |\n|---|---|---|---|", flush=True)
    for name in names or CASES:
        for *cells, met in CASES[name]():
            verdict = {None: "", True: "yes", False: "**no**"}[met]
            print("|", " | ".join([*cells, verdict]), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

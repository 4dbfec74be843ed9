"""Every benchmark, side by side, as one table: `python benchmarks/run.py [SECTION ...]`."""

import importlib.util
import os
import platform
import sys
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import built_in
import chains
import chance
import derivations
import markets
import over_time
import regimes
import sales
import staged
import tables
from measure import Timing, each_run, measure
from proofs import proofs

US = "Equilibria"
GAMBIT = ["Gambit"] if importlib.util.find_spec("pygambit") else []
NASHOPT = ["NashOpt", "NashOpt, less compiling"] if importlib.util.find_spec("nashopt") else []
Row = tuple[str, Timing, dict[str, Timing], str]


def ratio(ours: Timing, theirs: dict[str, Timing]) -> str:
    """Against the fastest right answer. A time-out counts at its cap, which makes the ratio a lower bound."""
    right = [timing for timing in theirs.values() if timing.fault in (None, "time-out")]
    if ours.fault or not right:
        return "we fail" if ours.fault else "no peer is right"
    best = min(right, key=lambda timing: timing.seconds)
    if (times := best.seconds / ours.seconds) < 0.1:
        return longer(ours, best)
    return f"{'over ' * bool(best.fault)}{times:,.{0 if times >= 20 else 1 if times >= 2 else 2}f} times as fast"


def longer(ours: Timing, other: Timing) -> str:
    return "failed" if ours.fault or other.fault else f"{ours.seconds / other.seconds:.3g} times as long"


def versus(work: str, maker: Any, peers: list[str], *arguments: Any, **options: Any) -> Row:
    ours, *others = measure(maker, *((who, *arguments) for who in (US, *peers)), **options)
    theirs = dict(zip(peers, others, strict=True))
    return work, ours, theirs, ratio(ours, theirs) if peers else ""


def growing(work: str, peers: list[str], find: str, kind: str, caps: dict[int, float], games: int = 1) -> Iterator[Row]:
    """A peer that has timed out is not run on the larger sizes."""
    for size, cap in caps.items():
        row = versus(work.format(size), tables.on_tables, peers, find, kind, size, games, cap=cap)
        peers = [peer for peer in peers if row[2][peer].fault != "time-out"]
        yield row


def draws() -> Iterator[Row]:
    for is_first, when in (True, "drawn first"), (False, "after a decision"):
        few, many = measure(chance.public_draw, (is_first, 10), (is_first, 100))
        yield f"A public chance move, {when}: 100 outcomes", many, {"10 outcomes": few}, longer(many, few)


def time() -> Iterator[Row]:
    yield versus("A duopoly that adjusts slowly: two states, quadratic", over_time.slow_duopoly, ["QuantEcon"])
    yield versus("A fishery: one state, logarithmic", over_time.fishery, [])
    yield versus("Subsidised effort: one state, in stages and continuous time", over_time.subsidy, [])


def pure() -> Iterator[Row]:
    yield from growing("Pure equilibria, {0} x {0} tables", ["QuantEcon", *GAMBIT], "pure", "random", {501: 30})
    for prices in (2001, 5001):
        yield versus(f"Duopoly, pure search, {prices:,} prices", tables.duopoly_from_parameters, ["NumPy"], prices)
    work, ours, *_ = versus("Duopoly, pure search, 20,001 prices", tables.duopoly_from_parameters, [], 20_001)
    yield work, ours, {}, f"{ours.megabytes:.0f} MB"


def mixed() -> Iterator[Row]:
    peers = ["QuantEcon", "QuantEcon, capped", "Nashpy", *GAMBIT, *["Gambit, exact"] * len(GAMBIT)]
    caps = {51: 4, 101: 4, 251: 25, 501: 5, 1001: 5}
    yield from growing("Duopoly, one mixed, {:,} prices", peers, "auto", "efficient", caps)
    [ours], [lu] = (
        measure(tables.duopoly_from_parameters, (US, 2001, "efficient")),
        measure(tables.factorisation, (2001,)),
    )
    remark = f"{ours.seconds / lu.seconds:.0f} factorisations, {ours.megabytes:.0f} MB"
    yield "Duopoly, one mixed, 2,001 prices, from parameters", ours, {"one LU": lu}, remark
    caps = dict.fromkeys([50, 200, 500], 4)
    yield from growing("Ten random {0} x {0} games, one mixed", peers, "auto", "random, no pure", caps, games=10)


def every() -> Iterator[Row]:
    peers = ["QuantEcon", "Nashpy", *GAMBIT]
    yield from growing("All equilibria, random {0} x {0}", peers, "all", "random", {8: 6, 12: 5, 14: 5})
    yield from growing("All equilibria, {0} x {0}, payoffs 0 to 2", peers, "all", "tied", {6: 5, 10: 5})


def intervals() -> Iterator[Row]:
    swept, alone, loop = measure(chains.paper_sets, ("sweep",), (US,), ("SciPy loop",), one_core=True)
    for way, ours in (("through `sweep`", swept), ("one `solve` each", alone)):
        yield f"The 162 echelon sets, one core, {way}", ours, {"SciPy loop": loop}, ratio(ours, {"": loop})
    cases = {"gamma demand": ("gamma",)} | {
        f"{days:,} days of sales": ("history", days) for days in (1000, 100_000, 1_000_000)
    }
    usual, *others = measure(chains.echelon_on, ("normal",), *cases.values())
    for name, ours in zip(cases, others, strict=True):
        yield f"Echelon on {name}", ours, {"normal demand": usual}, longer(ours, usual)
    firms = [2, 5, 10, 20, 50]
    for count, ours in zip(firms, measure(chains.cournot, *zip(firms)), strict=True):
        yield f"Cournot, {count} firms", ours, {}, ""


def games() -> Iterator[Row]:
    [loop] = measure(chains.paper_sets, ("SciPy loop",))
    for game in built_in.PARAMETERS:
        times = sorted(each_run(built_in.comparisons, (game,), built_in.DRAWS))
        most, worst = (times[k].seconds / loop.seconds for k in (len(times) * 9 // 10 - 1, -1))
        remark = f"nine in ten under {most:.2g} loops, the slowest {worst:.2g}"
        yield f"`compare` on random {game.replace('_', '-')}", times[len(times) // 2], {"SciPy loop": loop}, remark


def large() -> Iterator[Row]:
    cases = {
        "River basin": ["river_basin"],
        "50 firms under one capacity": ["cournot", 50],
        "Logit market, 5 x 20": ["logit"],
    }
    for work, case in cases.items():
        _, ours, theirs, _ = versus(work, markets.contestant, NASHOPT, *case, cap=80)
        # Against its time whether right or not, since a wrong answer is shown beside it.
        yield (
            work,
            ours,
            theirs,
            "; ".join(ratio(ours, {"": Timing(each.seconds)}) for each in theirs.values() if each.seconds),
        )
    for firms in (100, 200, 500, 1000):
        work, ours, *_ = versus(f"{firms:,} firms under one capacity", markets.contestant, [], "cournot", firms)
        yield work, ours, {}, f"{ours.megabytes:.0f} MB"


def stages() -> Iterator[Row]:
    yield versus("Research, then output", staged.research, ["nested SciPy"], one_core=True)
    for tiers in range(2, 6):
        yield versus(f"Margins in {tiers} stages", staged.margins, ["nested SciPy"], tiers, one_core=True)
    yield "Rivals in 3 stages", measure(staged.rival_chains, (), one_core=True)[0], {}, ""
    yield versus(
        "300 sets of rivals in 2 stages, through `sweep`", staged.swept, ["one `solve` each"], 300, one_core=True
    )


def formulas() -> Iterator[Row]:
    for name in regimes.MODELS:
        yield versus(f"`characterize`: {name}", regimes.characterizing, [], name, one_core=True)
    yield versus(
        "`characterize` and its map, 32 steps", regimes.mapping, ["`regions`, 8 steps"], cap=120, one_core=True
    )
    for name in derivations.CASES:
        yield versus(f"`derive`: {name}", derivations.deriving, ["plain SymPy"], name, one_core=True)


def sweeps() -> Iterator[Row]:
    few, one, two = measure(chains.sweep, (1000, 1), (10_000, 1), (10_000, 2), cap=120)
    [dask] = measure(chains.sweep, (10_000, "dask"), cap=120)  # Even idle, a cluster would slow the others.
    yield "Sweep of 10,000 sets, one worker", one, {"1,000 sets": few}, longer(one, few)
    yield "Sweep of 10,000 sets, two workers", two, {"one worker": one}, ratio(two, {"": one})
    yield "Sweep of 10,000 sets, two Dask workers", dask, {"two local": two}, longer(dask, two)


def logs() -> Iterator[Row]:
    for form in sales.FORMS:
        work = f"A log of 500,000 rows by day: {form}"
        _, ours, theirs, _ = versus(work, sales.daily_sales, ["pandas"], form, 500_000, one_core=True)
        yield work, ours, theirs, longer(ours, theirs["pandas"])


def start() -> Iterator[Row]:
    yield versus("`equilibria solve price-duopoly`, whole process", chains.process, ["`import nashpy`"])


SECTIONS = (pure, mixed, every, intervals, games, large, stages, draws, time, proofs, formulas, sweeps, logs, start)


def main() -> int:
    sections = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - sections.keys():
        sys.exit(f"There is no section {unknown.pop()}. Choose from {', '.join(sections)}.")
    names = ["equilibria", "numpy", "scipy", "quantecon", "nashpy", "dask", "pygambit", "nashopt"]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names if importlib.util.find_spec(name))
    print(f"Python {platform.python_version()}, {versions}; {os.cpu_count()} cores, {platform.machine()}.\n")
    print("| Work | Equilibria | Against | Result |\n|---|---|---|---|")
    failed = False
    for name in sys.argv[1:] or sections:
        for work, ours, theirs, remark in sections[name]():
            print(
                f"| {work} | {ours} | {'; '.join(f'{peer}: {timing}' for peer, timing in theirs.items())} | {remark} |",
                flush=True,
            )
            failed |= bool(ours.fault)
    return failed


if __name__ == "__main__":
    sys.exit(main())

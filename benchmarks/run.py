"""Every benchmark, side by side, as one table: `python benchmarks/run.py [SECTION ...]`."""

import importlib.util
import os
import platform
import sys
from collections.abc import Iterator
from importlib import metadata

import chains
import tables
from measure import Timing, measure

US = "Equilibria"
GAMBIT = ["Gambit"] if importlib.util.find_spec("pygambit") else []
Row = tuple[str, Timing, dict[str, Timing], str]


def ratio(ours: Timing, theirs: dict[str, Timing]) -> str:
    """Against the fastest right answer. A time-out counts at its cap, which makes the ratio a lower bound."""
    right = [timing for timing in theirs.values() if timing.fault in (None, "time-out")]
    if ours.fault or not right:
        return "we fail" if ours.fault else "no peer is right"
    best = min(right, key=lambda timing: timing.seconds)
    times = best.seconds / ours.seconds
    return f"{'over ' * bool(best.fault)}{times:,.{0 if times >= 20 else 1 if times >= 2 else 2}f} times as fast"


def race(work: str, peers: list[str], *arguments: object, cap: float = 5) -> Row:
    ours = measure(tables.on_tables, US, *arguments, cap=60)
    theirs = {peer: measure(tables.on_tables, peer, *arguments, cap=cap) for peer in peers}
    return work, ours, theirs, ratio(ours, theirs)


def growing(work: str, peers: list[str], find: str, kind: str, caps: dict[int, float], games: int = 1) -> Iterator[Row]:
    """A peer that has timed out is not run on the larger sizes."""
    for size, cap in caps.items():
        row = race(work.format(size), peers, find, kind, size, games, cap=cap)
        peers = [peer for peer in peers if row[2][peer].fault != "time-out"]
        yield row if row[2] else (*row[:3], "no peer gets this far")


def pure() -> Iterator[Row]:
    yield race("Pure equilibria, 501 x 501 tables", ["QuantEcon", *GAMBIT], "pure", "random", 501, cap=30)
    for prices in (2001, 5001):
        ours, plain = (measure(tables.duopoly_from_parameters, who, prices) for who in (US, "NumPy"))
        yield f"Duopoly, pure search, {prices:,} prices", ours, {"NumPy": plain}, ratio(ours, {"NumPy": plain})
    ours = measure(tables.duopoly_from_parameters, US, 20_001, cap=60)
    yield "Duopoly, pure search, 20,001 prices", ours, {}, f"{ours.megabytes:.0f} MB"


def mixed() -> Iterator[Row]:
    peers = ["QuantEcon", "QuantEcon, capped", "Nashpy", *GAMBIT]
    yield from growing(
        "Duopoly, one mixed, {:,} prices", peers, "auto", "efficient", {51: 4, 101: 4, 251: 20, 501: 6, 1001: 6}
    )
    ours, lu = (
        measure(tables.duopoly_from_parameters, US, 2001, "efficient", cap=60),
        measure(tables.factorisation, 2001),
    )
    remark = f"{ours.seconds / lu.seconds:.0f} factorisations, {ours.megabytes:.0f} MB"
    yield "Duopoly, one mixed, 2,001 prices, from parameters", ours, {"one LU": lu}, remark
    yield from growing(
        "10 random {0} x {0} games, one mixed", peers, "auto", "random, no pure", dict.fromkeys([50, 200, 500], 4), 10
    )


def every() -> Iterator[Row]:
    peers = ["QuantEcon", "Nashpy", *GAMBIT]
    yield from growing("All equilibria, random {0} x {0}", peers, "all", "random", {8: 5, 12: 5, 14: 5})
    yield from growing("All equilibria, {0} x {0}, payoffs 0 to 2", peers, "all", "tied", {6: 5, 10: 5})


def intervals() -> Iterator[Row]:
    ours, loop = (measure(chains.paper_sets, who, one_core=True) for who in (US, "SciPy"))
    yield "The 162 echelon sets, one core", ours, {"SciPy loop": loop}, ratio(ours, {"SciPy loop": loop})
    usual = measure(chains.echelon_on, "normal")
    for name, *arguments in [
        ("gamma demand", "gamma"),
        *((f"{n:,} days", "history", n) for n in (1000, 100_000, 1_000_000)),
    ]:
        ours = measure(chains.echelon_on, *arguments)
        yield f"Echelon on {name}", ours, {"normal demand": usual}, f"{ours.seconds / usual.seconds:.1f} times as long"
    for firms in (2, 5, 10, 20, 50):
        yield f"Cournot, {firms} firms", measure(chains.cournot, firms, cap=60), {}, ""


def sweeps() -> Iterator[Row]:
    few, one, two, dask = (
        measure(chains.sweep, *case, cap=120) for case in ((1000, 1), (10_000, 1), (10_000, 2), (10_000, "dask"))
    )
    yield "Sweep of 10,000 sets, one worker", one, {"1,000 sets": few}, f"{one.seconds / few.seconds:.1f} times as long"
    yield "Sweep of 10,000 sets, two workers", two, {"one worker": one}, ratio(two, {"": one})
    yield (
        "Sweep of 10,000 sets, two Dask workers",
        dask,
        {"two local": two},
        f"{dask.seconds / two.seconds:.2f} times as long",
    )


def start() -> Iterator[Row]:
    ours, theirs = (measure(chains.process, who) for who in (US, "Nashpy"))
    yield (
        "`equilibria solve price-duopoly`, whole process",
        ours,
        {"`import nashpy`": theirs},
        ratio(ours, {"": theirs}),
    )


def main() -> int:
    sections = {section.__name__: section for section in (pure, mixed, every, intervals, sweeps, start)}
    if unknown := set(sys.argv[1:]) - sections.keys():
        sys.exit(f"There is no section {unknown.pop()}. Choose from {', '.join(sections)}.")
    names = ["equilibria", "numpy", "scipy", "quantecon", "nashpy", "dask", *["pygambit"] * bool(GAMBIT)]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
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

"""A till log, summed by day: `history` against what a user of pandas would write."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Contestant

DAYS = 730
FORMS = ("days, items and quantities", "with times, tickets and prices", "the same, every cell in quotes")


def daily_sales(who: str, form: str, rows: int) -> Contestant:
    from equilibria.newsvendor import history

    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(DAYS * 86_400, size=rows))
    log = pd.DataFrame(
        {
            "Date": pd.Timestamp("2023-01-02") + pd.to_timedelta(seconds, "s"),
            "Ticket": 1000 + np.cumsum(random.random(rows) < 0.6),
            "Item": random.choice(["Rye", *(f"Item {k}" for k in range(50))], rows),
            "Qty": random.integers(1, 5, rows),
            "Price": random.integers(100, 900, rows) / 100,
        }
    )
    expected = log["Qty"][log["Item"] == "Rye"].sum() / len(np.unique(seconds // 86_400))
    if form == FORMS[0]:
        log = log[["Date", "Item", "Qty"]].assign(Date=log["Date"].dt.date)
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name, "till.csv")
    log.to_csv(path, index=False, quoting=int(form == FORMS[2]))

    def ours() -> float:
        return history(path, "Qty", per="day", where={"Item": "Rye"}).mean

    def theirs() -> float:
        table = pd.read_csv(path, parse_dates=["Date"])
        return (table["Qty"] * (table["Item"] == "Rye")).groupby(table["Date"].dt.normalize()).sum().mean()

    def judge(mean: float) -> str | None:
        folder.cleanup()
        return None if np.isclose(mean, expected, rtol=1e-12) else "wrong"

    run = ours if who == "Equilibria" else theirs
    return Contestant(run, judge, run)

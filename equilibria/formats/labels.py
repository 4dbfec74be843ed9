"""Names from files, which may be empty or repeated."""

from collections import Counter


def distinct(labels: list[str], prefix: str = "") -> list[str]:
    """An empty label becomes its position, from 1, and a repeated one gains it: "Up #2"."""
    labels = [label if label.strip() else f"{prefix}{position}" for position, label in enumerate(labels, 1)]
    counts = Counter(labels)
    if len(counts) == len(labels):
        return labels
    return distinct([f"{label} #{k}" if counts[label] > 1 else label for k, label in enumerate(labels, 1)])

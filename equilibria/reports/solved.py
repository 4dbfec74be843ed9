"""The formulas that a report has: proven ones for every regime, local ones, or none."""

from collections.abc import Collection
from dataclasses import dataclass, field

from equilibria.formulas.characterization import Characterization
from equilibria.formulas.record import Formulas


@dataclass(frozen=True)
class Solved:
    """
    Attributes:
        exact: The answer of `characterize`, if it has one.
        local: Otherwise that of `derive`, for each case that has one.
        why_not_exact: A clause, unless the exact solver only ran out of time.
    """

    exact: Characterization | None = None
    local: dict[str, Formulas] = field(default_factory=dict)
    why_not_exact: str = ""

    def of_case(self, case: str) -> Characterization | Formulas:
        return self.exact.cases.get(case, self.exact) if self.exact else self.local[case]

    def covers(self, names: Collection[str], case: str = "") -> bool:
        """Whether there are such parameters, and all are symbols in the exact formulas of the model or of a case."""
        return bool(self.exact and names) and all(name in self.of_case(case).symbols for name in names)

    @property
    def regimes(self) -> dict[str, list[Formulas]]:
        """By case."""
        if self.exact is None:
            return {case: [formulas] for case, formulas in self.local.items()}
        return {case: found.regimes for case, found in (self.exact.cases or {"": self.exact}).items()}

    @property
    def with_symbols(self) -> list[str]:
        """The cases whose formulas have any."""
        return [case for case, regimes in self.regimes.items() if regimes and self.of_case(case).symbols]

    @property
    def judge(self) -> Characterization | Formulas | None:
        """What decides claims. Local formulas cannot compare cases."""
        return self.exact or self.local.get("")

    @property
    def has_gaps(self) -> bool:
        """Whether there are values with no pure equilibrium."""
        return bool(self.exact and self.exact.gaps)

    @property
    def has_overlap(self) -> bool:
        """Whether there are values with several."""
        return bool(self.exact and self.exact._overlap)

    @property
    def is_proven(self) -> bool:
        if self.exact:
            return self.exact.complete
        return all(formulas.checked == "proven" for formulas in self.local.values())

"""Maynard Smith and Price, "The Logic of Animal Conflict", in its hawk-dove form.

Two animals contest a prize. A hawk fights for it, and a dove shares or retreats.
"""

import equilibria as eq


def conflict(prize: float = 2, injury: float = 6):
    def gain(own, other):
        if own == "hawk":
            return (prize - injury) / 2 if other == "hawk" else prize
        return 0 if other == "hawk" else prize / 2

    either = eq.Choices("dove", "hawk")
    return eq.Game(
        lambda role, met: {"animal": gain(role, met), "rival": gain(met, role)},
        {"animal": {"role": either}, "rival": {"met": either}},
    )


if __name__ == "__main__":
    found = eq.evolve(conflict, one_population=True)
    print(found)

"""What a user must know of a solution over time: how exact it is, and why it may have no steady state."""

from collections.abc import Iterator

from equilibria.solvers.dynamic.refinement import ROUGH
from equilibria.solvers.dynamic.solution import MarkovSolution


def notes_on(solution: MarkovSolution) -> Iterator[str]:
    if not solution.passes:
        yield " ".join(_on_accuracy(solution))
    if solution.period.dynamics.periods is None and solution.steady_state is None:
        yield _on_long_run(solution)


def _on_accuracy(solution: MarkovSolution) -> Iterator[str]:
    whole, on_path = solution.whole, solution.errors_on_path.largest
    yield (
        f"The values are approximate: they miss Bellman's equation by up to {on_path:.1g} of their size along the "
        f"path, and {whole.error:.1g} elsewhere, as at {solution.period.named(whole.worst)}."
    )
    if (change := solution.best.change) and change.decisions:
        yield f"The last refinement changed the first decisions by {change.decisions:.1g} of their size."
    if whole.error > ROUGH:
        yield "Do not rely on the policies at such states. A better path through them may have been missed."


def _on_long_run(solution: MarkovSolution) -> str:
    period, course = solution.period, solution.course
    if course.cycle > 1:
        return f"Play has no steady state. It ends in a cycle of {course.cycle} periods."
    if course.steady is not None:
        where = period.named(period.snapped(course.steady))
        return f"Play tends toward {where}, where the values are too rough to give a steady state."
    if course.is_stuck() and not period.dynamics._is_discrete:
        return (
            f"The path cannot be followed beyond about {period.when(course.times[-1])}, at "
            f"{period.named(course.states[-1])}. The policy may jump there, and so hold the state."
        )
    return f"Play comes to no steady state by {period.when(course.times[-1])}."

"""Notes that code must be able to tell apart. It asks for their kind, and never reads their words."""

from enum import Enum, auto

ON_SINGLE_NUMBERS = (
    "The payoff function takes only single numbers, so it was called once for each profile. It is usually far quicker "
    "on arrays: use np.where, np.minimum and np.exp in place of if, min and math.exp, and average over draws along a "
    "last axis, as in np.minimum(order[..., None], draws).mean(axis=-1)."
)


class NoteKind(Enum):
    EMPTY = auto()  # Says why a search listed nothing.
    LISTING = auto()  # Says how a search's list is to be read, or where it ends.
    PROVISIONAL = auto()  # Stands in for a fuller note, in case the search is stopped first.


class Note(str):
    """Any other text in a list of notes is a remark that stands whatever is found later."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind) -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def without(notes: list[str], *kinds: NoteKind) -> list[str]:
    return [note for note in notes if not (isinstance(note, Note) and note.kind in kinds)]


def extended(notes: list[str], kind: NoteKind, more: str) -> list[str]:
    return [Note(note + more, kind) if isinstance(note, Note) and note.kind == kind else note for note in notes]

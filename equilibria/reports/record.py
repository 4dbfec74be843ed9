"""What `report` returns."""

import html
import re
from dataclasses import dataclass, field
from pathlib import Path

from equilibria.display.canvas import write_figure
from equilibria.errors import InputError, listing
from equilibria.files.output import replacing, require_writable
from equilibria.files.text import FileName
from equilibria.reports.answers import Answers
from equilibria.reports.document import Document, Heading
from equilibria.reports.paper import latex_of
from equilibria.reports.request import Request
from equilibria.reports.sections.contents import composed
from equilibria.reports.web.page import html_of
from equilibria.results.layout import cell


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """The answer of `report`. A notebook shows it, sliders and all.

    Attributes:
        game: The model's name.
        left_out: Each part that failed or was not finished, with the reason. The document names them too.

    Examples:
        >>> paper = eq.report(eq.Game.from_arrays([[3, 0], [5, 1]], [[3, 5], [0, 1]], name="dilemma"))
        >>> paper.game, paper.left_out
        ('dilemma', {})
    """

    game: str
    left_out: dict[str, str]
    _document: Document = field(kw_only=True)
    _interrupted: bool = field(default=False, kw_only=True)  # By Ctrl-C.

    @classmethod
    def _of(cls, request: Request, answers: Answers) -> "Report":
        document = composed(request, answers)
        return cls(request.model.name, answers.left_out, _document=document, _interrupted=answers.interrupted)

    def save(self, path: FileName, *, force: bool = False) -> None:
        """Write the report as one web page, or as LaTeX with each figure in a PDF file beside it.

        Args:
            path: A name that ends in .html or .tex.
            force: Replace files that exist.

        Raises:
            InputError: The name has another ending, a file exists, or one cannot be written.

        Examples:
            >>> eq.report(eq.Game.from_arrays([[3, 0], [5, 1]], [[3, 5], [0, 1]])).save("dilemma.tex")
        """
        path = require_report_name(path, force=force)
        text = self._with_figures(path, force) if path.suffix.lower() == ".tex" else html_of(self._document)
        with replacing(path, force=force) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def _with_figures(self, path: Path, force: bool) -> str:
        """The LaTeX, once its figures are written. Their names have only what any TeX can read."""
        stem, pictures = (
            re.sub(r"[^A-Za-z0-9_-]", lambda sign: f"{ord(sign[0]):x}", path.stem),
            self._document.pictures(),
        )
        files = [path.with_name(f"{stem}-figure{number}.pdf") for number in range(1, len(pictures) + 1)]
        for file in files:
            require_writable(file, force=force)
        text = latex_of(self._document, [file.name for file in files])
        for picture, file in zip(pictures, files, strict=True):
            write_figure(picture.figure, file, force=force)
        return text

    @property
    def _sections(self) -> list[str]:
        return [block.text for block in self._document.blocks if isinstance(block, Heading) and block.level == 1]

    def __repr__(self) -> str:
        lines = [f"{self.game}: a report with the sections {listing(self._sections)}"]
        lines += [f"Left out: {part}. {reason}" for part, reason in self.left_out.items()]
        return "\n".join(map(cell, lines))

    def _repr_html_(self) -> str:
        """In a frame, so that the page's style and script stay out of the notebook."""
        page = html.escape(html_of(self._document))
        return f'<iframe title="report" style="width:100%;height:80vh;border:0" srcdoc="{page}"></iframe>'


def require_report_name(name: FileName, *, force: bool) -> Path:
    if not isinstance(name, str | Path) and not hasattr(name, "__fspath__"):
        raise InputError(f'Give the name of a file, such as "results.html", not {name!r:.60}.')
    path = Path(name).expanduser()
    if path.suffix.lower() not in (".html", ".htm", ".tex"):
        raise InputError(f"{path} must end in .html or .tex.")
    require_writable(path, force=force)
    return path

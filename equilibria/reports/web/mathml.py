"""Formulas in MathML, by way of their LaTeX."""

import html
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

from equilibria.errors import InputError
from equilibria.formulas.typesetting.words import on_one_line

# A user's signs pass through the converter in disguise, as characters that Unicode leaves for private use.
_PRIVATE = 0xF0000
_DISGUISED = {ord(sign): _PRIVATE + ord(sign) for sign in "\\{}$&#%^_~<>"}
_UNDISGUISED = {private: code for code, private in _DISGUISED.items()}


def words(text: str, style: str) -> str:
    return rf"\text{style}{{{on_one_line(text).translate(_DISGUISED)}}}"


def mathml(latex: str, *, is_display: bool = False) -> str:
    try:
        root = convert_to_element(latex)
    except Exception:  # Its errors have no common base.
        raise InputError(f'"{latex:.80}" cannot be shown on a web page. Check the LaTeX that names gives.') from None
    root.attrib = {"displaystyle": "true"} if is_display else {}
    for element in root.iter():
        element.attrib.pop("href", None)
        element.text = element.text and html.unescape(element.text).translate(_UNDISGUISED)
        if element.find(".//mfrac") is None:  # A browser leaves gaps around brackets that may stretch.
            for bracket in element.findall("mo[@fence]"):
                bracket.attrib = {"stretchy": "false"}
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)

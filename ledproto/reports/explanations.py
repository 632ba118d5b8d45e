"""The pages of `ledproto explain`."""

from ledproto.decoding.explanations import KINDS, explanations
from ledproto.errors import SettingError, quoted, suggestion
from ledproto.reports.page import Page, Styled

_INDENT = " " * 12


def explanation_page(name: str) -> Page:
    known = explanations()
    # The report prints outcomes as WORK and BREAK.
    found = [entry for entry in known if entry.name.lower() in (name.lower(), f"{name.lower()}s")]
    if not found:
        hint = suggestion(name, (entry.name for entry in known))
        raise SettingError(f"nothing is called {quoted(name)}{hint}; 'ledproto explain' lists all names")
    page = Page()
    for entry in found:
        page.gap()
        page.line(Styled(entry.name, "bold"), Styled(f" ({entry.kind})", "dim"))
        for label, text in (("Meaning", entry.means), ("You may see", entry.symptom), ("What to do", entry.cure)):
            page.paragraph(text, first=label.ljust(len(_INDENT)), rest=_INDENT)
    return page


def list_page() -> Page:
    page, known = Page(), explanations()
    for kind in KINDS:
        names = ", ".join(entry.name for entry in known if entry.kind == kind)
        page.paragraph(names, first=f"{kind}s".ljust(len(_INDENT)), rest=_INDENT)
    return page

"""What the zip for Windows says of each package's licence, and a check that it covers the files shipped."""

import re
from email import message_from_bytes
from pathlib import PurePosixPath

# Words by which a file claims terms of its own, and what a package's stated licence must then name.
_OTHER_TERMS = {
    rb"GNU (Lesser |Library )?General Public": "GPL",
    rb"Mozilla Public": "MPL",
    rb"PolyForm|commercial licen[cs]e": "a commercial licence",
    rb"(?i)proprietary\W+(and\W+confidential|to|rights)\b|End User License": "a proprietary licence",
}
# A package's own notices list what its maker bundled, and the terms of that. They are shipped whole.
_NOTICE = re.compile(r"(?i)licen[cs]e|copying|notice|metadata$")
_COMPILED = (".dll", ".pyd", ".exe")


def is_a_notice(path: str) -> bool:
    name = PurePosixPath(path).name
    return bool(_NOTICE.match(name) or "/sboms/" in path) and not name.endswith(".py")


def stated_in(metadata: bytes) -> str:
    """Returns the licence that a wheel states, in one line."""
    fields = message_from_bytes(metadata)
    classified = [
        each.rpartition(":: ")[2] for each in fields.get_all("Classifier", []) if each.startswith("License")
    ]
    named = fields["License-Expression"] or fields["License"] or ""
    if named and "\n" not in named:
        return str(named)
    return " and ".join(classified) or "the terms in the other files here"


def uncovered(path: str, content: bytes, stated: str) -> str:
    """Returns the terms that the file claims and its package's licence does not name, or "" if there are
    none."""
    if is_a_notice(path) or path.endswith(_COMPILED):
        return ""
    claimed = (terms for words, terms in _OTHER_TERMS.items() if re.search(words, content))
    return next((terms for terms in claimed if terms not in stated), "")

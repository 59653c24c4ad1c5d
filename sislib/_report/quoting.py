"""Quoting a word so that the user's shell hands it on unchanged."""

import os
import re
import shlex
import sys


def shell() -> str:
    """Return "posix", "cmd" or "powershell"."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # the second is Git Bash
        return "posix"
    # cmd.exe always sets PROMPT, and PowerShell never does.
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quoted(word: str) -> str:
    """On Windows, use double quotes where they will do, since both of its shells honour them."""
    if (kind := shell()) == "posix":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.][\w=:./\\-]*", word):
        return word
    if kind == "powershell" and re.search('[$`"“”„]', word):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    # Backslashes escape only before a quote, and cmd.exe expands %name% even within quotes.
    pieces = word.split("%") if kind == "cmd" else [word]
    escaped = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", piece) for piece in pieces)
    return "^%".join(f'"{piece}"' if piece else "" for piece in escaped) or '""'

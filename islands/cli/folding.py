"""Sentences for the terminal."""

import shutil
import sys
import textwrap
from typing import TextIO


def say(text: str, file: TextIO | None = None) -> None:
    """Print, folded at spaces on a screen. Indented lines, such as flags to copy and tracebacks, stay whole."""
    width = shutil.get_terminal_size().columns - 1
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
    is_screen = (file or sys.stdout).isatty()
    for line in text.split("\n"):
        print(wrapper.fill(line) if is_screen and not line.startswith("  ") else line, file=file)

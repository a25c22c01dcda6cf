"""A copy of a bundled config that runs from any folder."""

import json
import os
import re

import yaml

from kbench.config.reader import bundled_files
from kbench.support.errors import InputError, brief, listed, unknown


def copy_of_bundled(written: str) -> str:
    """It keeps the comments. It has no `name`, so that its results do not replace those of the original."""
    known, name = bundled_files("configs"), written.removesuffix(".yaml").rstrip("/")
    if name not in known:
        if inside := [key for key in known if key.startswith(f"{name}/")]:
            raise InputError(f"{brief(written)} is a folder of configs; choose {listed(inside)}")
        raise InputError(unknown("bundled config", written, known))
    text = known[name].read_text(encoding="utf-8")
    for token in reversed(list(yaml.scan(text, Loader=yaml.SafeLoader))):
        if isinstance(token, yaml.ScalarToken) and os.path.isfile(file := known[name].parent / token.value):  # noqa: PTH113
            path = json.dumps(file.resolve().as_posix(), ensure_ascii=False)
            text = text[: token.start_mark.index] + path + text[token.end_mark.index :]
    return re.sub(r"^name: .*\n", "", text, flags=re.M)

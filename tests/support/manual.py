"""Running the code of a page of the manual, as a reader would.

A page's blocks run in order, in a folder of small files. Those fenced as `python` run as one
script. Of those fenced as `sh`, each `eegwork` command runs, unless it waits for a person or a
headset: then it must parse. A block fenced as `py` needs the network, and must compile.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys

from eegwork.cli import _make_parser

INTERACTIVE = {"live", "nback"}


def run(folder, *arguments, warnings="error"):
    settings = {"MPLBACKEND": "Agg", "BROWSER": "true", "PYTHONWARNINGS": warnings}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{shlex.join(map(str, arguments))}\n{done.stderr[-4000:]}"
    return done


def steps_of(text):
    """List what a page runs: ("python", script), ("py", code) and ("eegwork", words)."""
    found = re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```$", text)
    script = "\n".join(code for language, code in found if language == "python")
    steps = []
    for language, code in found:
        assert language in ("python", "sh", "py", "text") or language.startswith("{")
        if language == "python" and script:
            steps.append((language, script))
            script = ""
        elif language == "py":
            steps.append((language, code))
        elif language == "sh":
            steps += [("eegwork", words) for words in _commands_in(code)]
    return tuple(steps)


def _commands_in(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    return [tuple(words[words.index("eegwork") + 1 :]) for words in lines if "eegwork" in words]


def run_steps(steps, user_files, tmp_path, warnings="error"):
    folder = shutil.copytree(user_files, tmp_path / "user")
    for kind, content in steps:
        if kind == "python":
            (tmp_path / "page.py").write_text(content, "utf-8")
            run(folder, tmp_path / "page.py", warnings=warnings)
        elif kind == "py":
            compile(content, "page", "exec")
        else:
            _make_parser().parse_args(content)
            if content[0] not in INTERACTIVE:
                fewer = ["--subjects", "3"] if content[0] == "demo" else []
                run(folder, "-m", "eegwork", *content, *fewer, warnings=warnings)

"""The man page, the completion and the manual keep in step with --help and the headers."""

import contextlib
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import h5py

import harness
from harness import BUILD, SOURCE, run

COMMANDS = re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.M)
HELP = {command: run(command, "--help").stdout for command in COMMANDS}
OPTIONS = {name: set(re.findall(r"^  (?:-., )?(--[a-z-]+)", HELP[name], re.M)) for name in COMMANDS}
ALL_OPTIONS = set().union(*OPTIONS.values())


def page(name):
    return (SOURCE / "doc" / name).read_text()


def test_help_fits_a_screen():
    assert len(COMMANDS) == 9
    assert max(len(line) for text in HELP.values() for line in text.splitlines()) <= 110


def test_the_help_of_solve_leads_with_examples_that_run():
    first_screen = "\n".join(HELP["solve"].splitlines()[:24])
    examples = re.findall(r"^    streamot (.*)", first_screen, re.M)
    assert len(examples) >= 2 and "  --epsilon" in first_screen and "  --resume" in first_screen
    assert HELP["solve"].count("  --epsilon") == 1
    run("sample", "normal:2", "-n", 50, "-o", "before.csv")
    run("sample", "uniform:2", "-n", 20, "-o", "after.csv")
    for example in examples:
        run(*shlex.split(example))


def test_the_man_page_has_every_command_and_option():
    manual = (BUILD / "streamot.1").read_text().replace("\\-", "-").replace("\\&", "")
    sections = dict(re.findall(r'^\.SS "streamot (\w+)(.*?)(?=^\.S[SH])', manual, re.M | re.S))
    assert list(sections) == COMMANDS
    for command, text in sections.items():
        assert set(re.findall(r"^\\fB(?:-., )?(--[a-z-]+)", text, re.M)) == OPTIONS[command]


def completions(*words):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _streamot "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    command = ["bash", "-c", script, BUILD / "completion/streamot", harness.STREAMOT, *words]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_completion_offers_commands_options_and_choices():
    assert completions("") == {*COMMANDS, "--help", "--version"}
    for command in COMMANDS:
        assert completions(command, "--") == OPTIONS[command]
    assert completions("solve", "--method", "semi") == {"semi-dual", "semi-relaxed"}
    assert completions("solve", "--method", "=", "a") == {"auto", "asgd", "alternating"}
    assert completions("map", "job.h5", "--output", "") == {"mean", "index", "draw", "potential"}
    assert completions("solve", "--cost-matrix", "") == set()


def test_the_command_page_has_every_option_and_key():
    text = page("command.md")
    assert (
        set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) - {"--version", "--name"} == ALL_OPTIONS
    )
    for command in COMMANDS:
        assert HELP[command].splitlines()[0].removeprefix("Usage: ") in text
    keys = list(harness.solve("normal:1", "uniform:1", "--atoms", 2))
    assert all(f"`{key}`" in text for key in keys[: keys.index("advice") + 1])


def test_the_c_reference_has_every_function_and_no_other():
    headers = "".join(path.read_text() for path in SOURCE.glob("lib/streamot*.h"))
    functions = set(re.findall(r"^(?:SOT_API|static inline) [^(]*?(sot_\w+)\(", headers, re.M))
    mentioned = set(re.findall(r"\b(?:sot|SOT)_\w+", page("c-reference.md")))
    assert not {name for name in functions - mentioned if not name.endswith("_sized")}
    assert not mentioned - set(re.findall(r"\w+", headers))
    assert set(re.findall(r"SOT_ERROR_\w+", headers)) <= mentioned


def run_code_of(path):
    """Returns the numbers of blocks that ran, and of plots left out for want of gnuplot."""
    env = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"}
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", path.read_text(), re.M | re.S)
    left_out = 0
    # Blocks that follow each other in one language make one program.
    for language, group in itertools.groupby(blocks, lambda block: block[0]):
        code = "".join(text for _, text in group)
        if harness.SANITIZED and "import streamot" in code:
            continue
        if not shutil.which("gnuplot"):
            code, plots = re.subn(r"^streamot plot .*\n", "", code, flags=re.M)
            left_out += plots
        runner = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*runner, code], env=env, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr
    return len(blocks), left_out


def check_pages(paths):
    """A block that needs a cluster, the network or a long time is marked `text`, not `sh`."""
    counts = []
    for path in paths:
        Path(path.stem).mkdir()
        with contextlib.chdir(path.stem):
            counts.append(run_code_of(path))
    blocks, left_out = map(sum, zip(*counts, strict=True))
    assert blocks > 0
    if left_out:
        raise harness.Skip(f"there is no gnuplot: all commands ran but {left_out} that plot")


def test_the_commands_of_the_readme_run():
    check_pages([SOURCE / "README.md"])


def test_the_commands_of_the_manual_run():
    harness.skip_if_sanitized()
    check_pages(sorted(SOURCE.glob("doc/*.md")))


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_links_of_the_manual_lead_somewhere():
    for path in [SOURCE / "README.md", *SOURCE.glob("doc/*.md")]:
        for name, anchor in re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', path.read_text()):
            target = path.parent / (name or path.name)
            assert target.exists(), (path.name, name)
            assert not anchor or anchor in anchors(target), (path.name, name, anchor)


def test_the_checkpoint_page_names_all_that_a_checkpoint_holds():
    run_code_of(SOURCE / "doc/checkpoint.md")
    text = page("checkpoint.md")

    def check(name, item):
        names = [f"/{name}@{attribute}" for attribute in item.attrs]
        for full in [*names, f"/{name}"] if isinstance(item, h5py.Dataset) else names:
            full = re.sub("source|target", "SIDE", full)
            open_ended = r"/options@|/result\S*@|/trace/|/state/(solver|mixing|drawn_atoms)/"
            general = re.sub(f"^({open_ended}).*", r"\1NAME", full)
            assert f"`{general}`" in text, full

    with h5py.File("job.h5") as file:
        check("", file)
        file.visititems(check)


harness.main()

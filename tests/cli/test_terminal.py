import re
import shlex
import warnings

import pytest
import typer.main

import suitstat
from suitstat.cli import app
from suitstat.cli.delivery import pasteable
from suitstat.cli.help import COMMAND_GROUPS, EXAMPLES

COMMANDS = typer.main.get_command(app).commands


def test_help_lists_each_command_once_under_its_purpose(command):
    assert sorted(" ".join(COMMAND_GROUPS.values()).split()) == sorted(COMMANDS)
    assert re.search(r"Advice:\n  forecast .*\n  msy ", command("--help").out)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_every_option_and_an_example_that_parses(command, name):
    text = command(name, "--help").out
    assert all(own.opts[0] in text for own in COMMANDS[name].params if own.param_type_name == "option")
    program, given, *arguments = shlex.split(text.split("Example:\n")[1])
    assert (program, given) == ("suitstat", name)
    assert EXAMPLES[name].split()[0] in arguments
    COMMANDS[name].make_context(name, arguments)


def test_the_recorded_command_suits_windows_and_other_shells():
    arguments = ["suitstat", "diet", "my fish.xlsx", "--predators", "Cod,Nor. pout", "--prey-columns", "*_tot"]
    both = 'suitstat diet "my fish.xlsx" --predators "Cod,Nor. pout" --prey-columns "*_tot"'
    assert pasteable(arguments, windows=True) == pasteable(arguments, windows=False) == both
    assert pasteable([r"C:\data\sea", "a&b", "my sea\\"], windows=True) == r'C:\data\sea "a&b" "my sea\\"'
    odd = ["it's", "$HOME", 'say "cod"', r"a\b", ""]
    assert shlex.split(pasteable(odd, windows=False)) == odd


@pytest.mark.usefixtures("blank_figures")
def test_the_terminal_has_the_answer_and_leaves_other_notes_to_the_report(command, folder, tmp_path):
    out = command("msvpa", folder, "--out", tmp_path / "out").out
    assert out.startswith("Simulated data.")
    assert re.search(r"The report has \d+ more notes?", out)
    assert "The MSVPA assumes" not in out
    assert "The MSVPA assumes" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("design", "demo", "--replicates", 20), "--replicates must be at least 50 for a design, not 20."),
        (("design", "demo", "--haul-cost", -1), "--haul-cost must be at least 0, not -1."),
        (("simulate", "--stomachs-per-haul", 0), "--stomachs-per-haul must be at least 1, not 0."),
        (("stability", "demo", "--jobs", 0), "--jobs must be a number of processes, or -1 for all cores, not 0."),
    ],
)
def test_an_error_names_the_one_option_at_fault(command, tmp_path, arguments, message):
    assert command(*arguments, "--out", tmp_path).err.strip() == message


def test_a_warning_of_numpy_reaches_the_user_in_plain_words(command, monkeypatch):
    def fetch(name, progress):
        warnings.warn("invalid value encountered in divide", RuntimeWarning, stacklevel=1)

    monkeypatch.setattr(suitstat, "fetch", fetch)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        outcome = command("fetch", "baltic", debug="")
    assert outcome.err.startswith("A calculation met a number that it could not use")
    assert "RuntimeWarning" not in outcome.err

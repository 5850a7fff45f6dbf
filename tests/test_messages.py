"""Every code can be worded for every reader, and only the command line speaks of flags."""

import importlib
import pkgutil
import re
import string

import pytest

import fits
import pipeline
import rigs
from fits.messages import Code, Plain, in_python, without_settings
from fits.specimen.selection import Selection
from pipeline import reduce_log
from pipeline.cli.app import app
from pipeline.render.voices import in_report, in_study, on_command_line
from rigs import InputError
from tests.pipeline.bench_rig import flat_log, save

for package in (fits, rigs, pipeline):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)

CODES = [code for catalogue in Code.__subclasses__() for code in catalogue]


def fields(code):
    texts = " ".join([code.text, *code.advice])
    return [(name, style) for _, name, style, _ in string.Formatter().parse(texts) if name]


def example(code):
    by_style = {"sentences": [], "setting": "rig"}
    facts = {name: by_style.get(style, 2) for name, style in fields(code) if "[" not in name}
    return code(**{"decimals": 1} | facts | ({"value": ""} if code is Plain.SETTING else {}))


def flags_of(command):
    own = {flag for parameter in command.params for flag in parameter.opts}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def test_no_code_is_an_alias_of_another():
    """An enum would merge two codes that have the same words."""
    assert len(CODES) == sum(len(each.__members__) for each in Code.__subclasses__()) > 100


@pytest.mark.parametrize("voice", [in_python, in_study, in_report, without_settings])
def test_no_other_reader_is_told_of_a_flag(voice):
    assert [code for code in CODES if "--" in example(code).worded(voice)] == []


def test_every_flag_that_is_advised_exists():
    from typer.main import get_command

    texts = " ".join(example(code).worded(on_command_line) for code in CODES)
    assert set() < set(re.findall(r"--[\w=\'-]*\w", texts)) <= flags_of(get_command(app))


@pytest.mark.parametrize(
    ("voice", "advice"),
    [
        (in_python, " extrapolated=True uses them."),
        (on_command_line, " --extrapolated uses them."),
        (in_study, " `fit: {extrapolated: true}` uses them."),
        (in_report, ""),
    ],
)
def test_each_reader_gets_its_own_advice(voice, advice):
    message = Selection.EXTRAPOLATED(number=2, reason="extrapolated").about("lot --7 {a}")
    assert message.worded(voice) == "lot --7 {a}: Left out 2 points: extrapolated." + advice


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"rig": None}, "--rig"),
        ({"windows": ["9h..10h"]}, "--window"),
        ({"windows": ["x"]}, "--window"),
    ],
)
def test_an_error_names_an_argument_in_python_and_a_flag_in_the_command(
    tmp_path, boiloff, options, flag
):
    log, rig = save(tmp_path, flat_log())
    with pytest.raises(InputError) as raised:
        reduce_log(log, **{"rig": rig} | options)
    assert f"`{next(iter(options))}`" in str(raised.value)
    assert "--" not in str(raised.value)
    arguments = ["--rig", rig, flag, *options["windows"]] if "windows" in options else []
    assert flag in boiloff("reduce", log, *arguments).stderr

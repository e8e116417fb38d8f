"""Parameters, arithmetic, control flow and units."""

import pickle
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mdacorrel import CorrelWarning
from mdacorrel.script import ScriptError


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ('set a = Foo\necho @a "@a" @{a}x @a.dcd @a_b @ax', "FOO Foo FOOX FOO.DCD FOO_B FOOX"),
        ("set i 2\nset a2=7\nset my_b 8\necho @a@@i @i@i @my_b @?i @?j", "7 22 8 1 0"),
        ("set a\necho x@a-y ! comment", "X-Y"),
        ('echo a - ! comment\n b "c!d"', "A B c!d"),
        ("set i 1\nincr i\nincrement i by 2.5\ndecr i by -@i\necho @i", "9"),
        (
            "set i 7\nformat (i4.4)\nincr i\necho @i\nformat (f8.2)\necho ?pi\nformat\necho ?PI",
            "0008\n3.14\n3.14159",
        ),
        ("set i 0\nlabel a\nincr i\nif i .lt. 3 goto a\necho @i", "3"),
        ("set 1 5\nset i 1\nif 1 eq 5 echo a\nif @i eq 1 echo b", "A\nB"),
        ("if @?x eq 1 echo @x\nif 1.ge.1 if a ne b then echo c\nif 1 ae 1.00001 echo d", "C\nD"),
        ("if a eq b then\nif 1 eq 1 then\necho @no\nelse\nsystem x\nendif\nelse\necho b\nendif", "B"),
        ("if a eq a then\necho a\nelse\necho b\nend if\necho c\nstop\necho d", "A\nC"),
        ("set k 2\ngoto l@k\nlabel l1\necho 1\nlabel l2\necho 2", "2"),
        ("set x 3\nwrite title unit 6\n* x is @x\n*\nwrite title unit 6", " X IS 3\n X IS 3"),
    ],
)
def test_commands(run, script, printed):
    run.bare(script)
    assert run.printed == printed + "\n"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2*3 - 4/8", "6.5"),
        ("-2**2 + 2**3**2 + 2**-1", "508.5"),
        ("2 * -3 - -1", "-5"),
        ("1234567 * 1000", "1234567000"),
        ("1/3", "0.333333"),
        ("1.5d-7", "1.5E-07"),
        ("int(-7/2) + nint(2.5) + mod(-7, 4) + max(1, 2, 3)", "0"),
        ("cos(?pi) + ln(exp(2)) + log10(100) + sqrt(abs(-9))", "6"),
    ],
)
def test_calc(run, expression, value):
    assert run.bare(f"calc x = {expression}").parameters["x"] == value


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("calc x = 1/0", "has no value"),
        ("calc x = 9**9**9", "has no value"),
        ("calc x = __import__('os')", "out of place"),
        ("calc x = (1", "ends too soon"),
        ("calc x = " + "(" * 99 + "1" + ")" * 99, "max_depth"),
        ("set a xx\nlabel b\nset a @a@a\ngoto b", "max_length"),
        ("echo @nothing", "has no value"),
        ("goto nowhere", "no LABEL"),
        ("if a lt 1 stop", "must be a number"),
        ("if a eq b then", "no ENDIF"),
        ('system "touch x"', "never does"),
        ("dynamics leap", "simulation"),
        ("join main", "READ PSF"),
        ("coor twist xdir 1 rate 9", "not supported"),
        ("cor", "four letters"),
        ("mantime a dave", "CORREL command before"),
        ("stream absent.str", "no file absent.str"),
        ("open write unit 1 name $NO_SUCH_VARIABLE/a", "not set"),
        ("open write unit 1 name no/folder", "no folder"),
    ],
)
def test_refusals(run, script, message):
    with pytest.raises(ScriptError, match=message):
        run(script)
    assert not list(Path().iterdir())


def test_limits_can_be_raised(run):
    loop = "set i 0\nlabel a\nincr i\nif @i lt 20 goto a"
    with pytest.raises(ScriptError, match=r"line 4: .*max_jumps"):
        run.bare(loop, max_jumps=18)
    run.bare(loop, max_jumps=19)
    run.bare("calc x = " + "(" * 99 + "1" + ")" * 99, max_depth=99)
    with pytest.raises(ScriptError, match="too deeply"):
        run.bare("calc x = " + "(" * 9999 + "1" + ")" * 9999, max_depth=10**6)


def test_streams(run):
    Path("add.str").write_text("* adds\n*\ncalc sum = @in1 + @in2\nreturn\necho never\n")
    assert run.bare("stream ADD.STR 2 @n", parameters={"n": 3}).parameters["SUM"] == "5"
    Path("self.str").write_text("\n\nstream self.str\n")
    with pytest.raises(ScriptError, match="max_depth") as caught:
        run.bare("stream self.str")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line) == ("self.str", 3)


def test_a_parameter_stream_is_passed_over(run):
    stream = """set nat ?NATC
        set app
        if "@NAT" ne "?NATC" if @nat ne 0 set app append
        read rtf card @app
        * title
        *
        36 1
        DELETE ATOM X
        END
        set level ?WRNLEV
        read para card flex @app
        BONDS
        end
        wrnlev @level
        """
    assert run.bare(stream).parameters["app"] == ""
    assert run.bare(stream * 2).parameters["app"] == "append"


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("correl covr", "'COVR' is not understood"),
        ("echo ?ener", r"No command has set \?ENER"),
        ("if 1 eq 1.0 stop", "compares text"),
        ("energy", "only reports"),
    ],
)
def test_warnings_have_their_place(run, script, message):
    with pytest.warns(CorrelWarning, match=f"line 2: .*{message}") as caught:
        run.bare(f"label a\n{script}\nincr i\nif i lt 3 goto a", parameters={"i": 0})
    assert len(caught) == 1


def test_outputs_are_backed_up_once_and_appended_to(run):
    Path("Out.dat").write_text("old\n")
    line = "open {} unit 1 name Out.dat\nwrite title unit 1\n*{}\nclose unit 1\n"
    result = run.bare(line.format("write", "a") + line.format("write", "b") + line.format("append", "c"))
    assert {path.name: path.read_text() for path in Path().iterdir()} == {
        "Out.dat": "B\nC\n",
        "#Out.dat.1#": "old\n",
    }
    assert result.files == (Path("Out.dat"),)


def test_an_unfinished_output_is_not_written(run):
    Path("a.dat").write_text("old")
    with pytest.raises(ScriptError):
        run.bare("open write unit 1 name a.dat\nwrite title unit 1\n* half\n*\ndynamics")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["a.inp", "link.txt", "b.str", "par.inp", "run.trj"])
def test_inputs_are_never_overwritten(run, short_dcd, name):
    Path("a.inp").write_text(f"stream b.str\nread para name par.inp\nwrite title name {name}\n* x\n")
    Path("link.txt").symlink_to("a.inp")
    Path("run.trj").write_bytes(short_dcd.read_bytes())
    for other in ("b.str", "par.inp"):
        Path(other).write_text("\n")
    before = Path(name).read_bytes()
    with pytest.raises(ScriptError, match="is an input"):
        run(Path("a.inp"))
    assert Path(name).read_bytes() == before


def test_given_files_replace_those_of_the_script(run):
    opening = "read psf name absent.psf\nopen read unit 51 name absent.dcd\ntraj query unit 51\n"
    assert run(opening).substitutions["NFILE"] == 40
    assert run.printed.count("in place of absent") == 2
    with pytest.raises(ScriptError, match="opens both"):
        run(opening + "open read unit 51 name other.dcd")


def test_directory(run, tmp_path):
    (tmp_path / "in").mkdir()
    run.bare("write title unit 9\n* a", directory="in")
    assert Path("in/fort.9").read_text() == " A\n"


VOCABULARY = """set calc if then else endif goto label incr format echo correl end enter traj mantime corfun
    show edit read write spectrum cluster define sele coor copy comp dyna scalar shell proto a b corr all 0
    1 -1 2 51 1e9 0.5 x xyz dihe atom vect zero time rms gyra bynum main 28 ca n ( ) : .and. .not. .around.
    resid type eq = @ @a ?aver firstu unit total veccod index delta skip begin stop dumb card file p2 radius
    hist prob poly aver add size orient dupl puck hbon cell * " -"""
STARTS = [
    "",
    "enter c",
    "mantime a",
    "mantime b",
    "edit a",
    "edit all",
    "corfun a",
    "traj firstu 51",
    "define d sele",
]
STARTS += ["cluster b radius 1", "write a", "read a", "coor", "show", "calc a", "if"]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(st.sampled_from(STARTS), st.lists(st.sampled_from(VOCABULARY.split()), max_size=5)),
        max_size=3,
    )
)
def test_any_script_runs_or_says_why_not(run, peptide, lines):
    start = "prnlev 0\ncorrel\nenter a time\nenter b zero\ntraj firstu 51\n"
    with suppress(ScriptError):
        run.quietly(
            start + "\n".join(" ".join([head, *words]) for head, words in lines),
            topology=peptide,
            max_jumps=9,
        )

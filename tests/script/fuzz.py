"""Feed the script, selection, CALC and parameter-file parsers random input, and list what escapes them.

    python -m tests.script.fuzz [SECONDS [SEED]]

Any script must run, or raise a ScriptError. This takes minutes, and is not part of the test suite.
"""

import contextlib
import io
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import MDAnalysis as mda
import numpy as np

from mdacorrel.script import ScriptError, run_script

from ..analysis import toy
from .conftest import write_dcd

SLOWEST = 20  # seconds of processor time for one script
START = """read para name toy.prm
read coor file unit 51
coor copy comp
set a 2
"""
IN_CORREL = "correl\nenter a atom xyz bynu 1\nenter b dihe bynu 1 2 3 4\nenter c zero\ntraj firstu 51\n"
COMMANDS = """
    coor orient rms mass noro comp second sele type c* end | coor translate xdir 1 ydir 2 dist 3 fact 2 |
    coor stat mass comp | coor rms mass | coor swap weight | coor init | coor dist weight unit 6 | coor dyna
    firstu 51 nunit 2 stop 30 orient comp | coor copy comp second | scalar charge mult 2 | scalar wmain =
    radius | scalar mass set 1 | scalar x stat | scalar wcomp divi 2 | read coor card name a.crd resid
    offset 1 | write coor card name a.crd | read coor pdb unit 7 comp | write coor pdb unit 7 | read coor
    file unit 51 ifile 2 | read psf name toy.psf append | read normal unit 3 mode 1 | read para card append
    ; nonb eps 2 ; c* 0 -0.1 1.5 ; nbfi ; ca cb -1 3 ; hbond ; * * -1.0 3.0 ; end ; correl ; enter e ener ;
    traj firstu 51 | read rtf card ; mass 1 ca 12 ; end | read sequ card ; * t ; * ; 2 ; ala gly | generate
    a | patch b | ic build | ic edit ; end | hbuild sele all end | delete atom sele none end | cons fix sele
    none end | skipe none | energy comp | quick 1 2 | nbonds fswitch vfswitch ctofnb 7 ctonnb 5 cutnb 9 eps
    2 rdie e14fac 0.5 nbxmod 3 ; correl ; enter e ener ; traj firstu 51 | crystal define tric 20 21 22 80 95
    100 ; image byres xcen 30 ; update ctofnb 7 ; correl ; enter v vecm bynu 1 9 ; enter e omsc eta 2 ; traj
    firstu 51 | crystal build cutoff 9 noper 1 ; (x,y,z) | crystal free | crystal read unit 3 | open read
    unit 7 name a.crd | open write unit 7 name b$HOMELESS | open append unit 8 name b.dat | close unit 8
    disp delete | rewind 7 | outu 8 | echu 8 | stream toy.prm 1 | write title unit 8 ; * @a ?nsel | envi
    homeless . | prnlev 0 | format (f8.2) | label x ; incr a by 2 ; if @a lt 9 goto x | if a eq 2 then ;
    echo ?xave ; else ; decr a ; endif | set b = @a@@a | return | shell nshl 2 shbo 3 5 solute sele bynu 1
    end solvent sele all end atom ; correl ; enter s sdip shell 2 ; enter t satm bulk bynu 3 ; traj firstu
    51 | proto define 1 pnum 3 sele all end ; correl ; enter p prdi 1 mass ; traj firstu 51 | traj query
    unit 51 | traj firstu 51 nunit 1 begin 10 stop 60 skip 20 orient mass tset 1 sele all end | enter d rms
    mass orient ; traj firstu 51 | enter d gyra cut 4 ; traj firstu 51 | enter d hbond bynu 1 2 3 ener ;
    traj firstu 51 | enter d iner all sele all end ; traj firstu 51 | enter d helix sele all end ; traj
    firstu 51 | enter d bond bynu 1 2 ener ; traj firstu 51 | enter d puck atom bynu 1 2 3 4 5 6 ; traj
    firstu 51 | enter d drms sele all end ; traj firstu 51 | enter d dupl a | enter d cell all ; traj firstu
    51 | mantime a normal | mantime b hist 0 9 3 | mantime b poly 2 replace | mantime b aver 2 | mantime c
    copy b first 2 | mantime b map 0 9 | mantime b movi 2 | mantime b prob 4 | mantime b cont 9 | mantime b
    ipow 2 | mantime b deln 2 | mantime b test 2 | mantime a dotp a | corfun a a p2 total 4 ; spectrum fold
    size 16 | corfun b b ltc xnorm 2 | cluster a radius 1 nfea 2 cstep 1 maxc 9 unim 8 | edit a index 2
    total 4 veccod 1 skip 2 delta 1 name q | show a p2 | write all unit 9 card ; open read unit 9 name
    fort.9 ; read a unit 9 card | write b unit 9 dumb time ; open read unit 9 name fort.9 ; read c unit 9
    dumb colu 2 | end | energy comp ctofnb 7 ; echo ?ener | crystal define cubic 20 20 20 90 90 90 ; gete
    ctofnb 7 ; calc e = ?ener | end ; traj firstu 51 begin 70 skip 10 ; traj read ; traj read comp | coor
    rotate xdir 1 ydir 2 zcen 3 phi 30
"""
COMMANDS = [command.split() for command in COMMANDS.split("|")]
SELECTION = """all none ( ( ) ) .and. .or. .not. .around. .subset. .byres. .bygroup. .bonded. type resid segid
    chem atom bynu ires igroup point cut prop abs x mass charge wmain gt .eq.
    hydrogen lone init show : * c# %+ a 1 2 3.5"""
CALC = "( ( ) ) + - * / ** ^ , sqrt( exp( ln( int( nint( mod( min( max( atan2( sign( @a ?pi 1 2 3.5 1d3 . e"
NUMBERS = ["0", "-1", "1.5", "1e9", "1e308", "-1e308", "1e-320", "nan", "inf", "9" * 20]
# None of these can name a file outside the temporary folder.
ODD = [*NUMBERS, *"²٣éß", *'@?"-*!${}=:;\0\t']
ODD += ["@{", "@@a", "?nsel", "sele", "end", "unit", "name", "x" * 300, "9" * 5000]
WORDS = sorted({word for command in COMMANDS for word in command})


def soup(rng, vocabulary):
    words = [rng.choice(ODD if rng.random() < 0.08 else vocabulary.split()) for _ in range(rng.randint(1, 9))]
    return rng.choice([" ", " ", ""]).join(words)


def mutated(rng):
    words = list(rng.choice(COMMANDS))
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        at = rng.randrange(len(words) + 1)
        numbers = [place for place, word in enumerate(words) if word[:1].isdigit()]
        if numbers and rng.random() < 0.5:
            words[rng.choice(numbers)] = rng.choice(NUMBERS)
        else:
            words[at : at + rng.randint(0, 2)] = rng.choice([[], [rng.choice(ODD)], [rng.choice(WORDS)]])
    return " ".join(words).replace(";", "\n")


def random_script(rng):
    kind = rng.random()
    if kind < 0.15:
        return f"set a 2\ncalc x = {soup(rng, CALC)}\n"
    if kind < 0.35:
        return f"{START}define s sele {soup(rng, SELECTION)} end\n"
    start = rng.choice(["", START, START, START + IN_CORREL])
    return start + "\n".join(mutated(rng) for _ in range(rng.randint(1, 3))) + "\n"


def too_slow(*_):
    raise KeyboardInterrupt(f"more than {SLOWEST} s")


def fault_of(script, topology, trajectory):
    """Where a script fails in any other way than it may, or None."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "toy.prm").write_text(toy.parameter_text())
        options = {"units": {51: trajectory}, "directory": folder, "max_jumps": 30, "max_repeats": 3}
        signal.setitimer(signal.ITIMER_VIRTUAL, SLOWEST)
        try:
            with contextlib.suppress(ScriptError):
                run_script(script, topology=topology, output=io.StringIO(), **options)
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt) and not error.args:
                raise
            place = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "mdacorrel" in frame.filename
            ][-1]
            return f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: {error}"[
                :200
            ]
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return None


def main(seconds=180, seed=0):
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGVTALRM, too_slow)
    rng, faults, count = random.Random(seed), set(), 0
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "toy.psf").write_text(toy.psf_text())
        frames = toy.X + np.random.default_rng(0).normal(0, 0.1, (8, *toy.X.shape))
        topology, trajectory = mda.Universe(f"{folder}/toy.psf"), write_dcd(f"{folder}/toy.dcd", frames)
        while time.process_time() < seconds:
            script, count = random_script(rng), count + 1
            fault = fault_of(script, topology if rng.random() < 0.95 else None, trajectory)
            if fault is not None and fault.partition(":")[0] not in faults:
                faults.add(fault.partition(":")[0])
                print(
                    fault, "\n   ", repr(script.removeprefix(START).removeprefix(IN_CORREL)[:400]), flush=True
                )
    print(f"{count} scripts, {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

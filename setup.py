"""Builds the optional extension; pyproject.toml has the rest. Without a C compiler, it is left out."""

import runpy
import sysconfig
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = "mdacorrel/_compiled"
# None of these ties the code to one processor. Without fused multiply-adds, it rounds as NumPy does.
FLAGS = "-O3 -fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math -fopenmp-simd"
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")  # a free-threaded Python has none


class Build(build_ext):
    def build_extension(self, extension):
        msvc = self.compiler.compiler_type == "msvc"
        extension.extra_compile_args = ["/std:c11"] if msvc else [*FLAGS.split(), "-fvisibility=hidden"]
        super().build_extension(extension)


digest = runpy.run_path(f"{FOLDER}/digest.py")["source_digest"]()
kernels = Extension(
    "mdacorrel._compiled.kernels",
    sorted(glob(f"{FOLDER}/*.c")),
    depends=sorted(glob(f"{FOLDER}/*.h")),
    define_macros=[("SOURCE_DIGEST", f"{digest}u")] + [("Py_LIMITED_API", "0x030B0000")] * STABLE_ABI,
    py_limited_api=STABLE_ABI,
    optional=True,
)
options = {"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {}
setup(ext_modules=[kernels], cmdclass={"build_ext": Build}, options=options)

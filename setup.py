"""Builds the optional extension; pyproject.toml has the rest. Without a C compiler, it is left out."""

import runpy
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = "mdacorrel/_compiled"
# None of these ties the code to one processor. Without fused multiply-adds, it rounds as NumPy does.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]


class Build(build_ext):
    def build_extension(self, extension):
        if self.compiler.compiler_type != "msvc":
            extension.extra_compile_args = [*FLAGS, "-fvisibility=hidden"]
        super().build_extension(extension)


kernels = Extension(
    "mdacorrel._compiled.kernels",
    sorted(glob(f"{FOLDER}/*.c")),
    depends=sorted(glob(f"{FOLDER}/*.h")),
    define_macros=[("SOURCE_DIGEST", f"{runpy.run_path(f'{FOLDER}/digest.py')['source_digest']()}u")],
    py_limited_api=True,
    optional=True,
)
setup(
    ext_modules=[kernels], cmdclass={"build_ext": Build}, options={"bdist_wheel": {"py_limited_api": "cp311"}}
)

"""Compile the kernels: each Python file of the package that has its C types in a .pxd beside it.

If that fails, as it does with no C compiler, the install still succeeds, and the same files run as
plain Python. HEXAMATRIX_KERNELS=require makes such a failure an error; =skip does not try.
"""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

PACKAGE = Path("pyomo_hexamatrix")
HEADER = PACKAGE / "runtime" / "vectors.h"
MODE = os.environ.get("HEXAMATRIX_KERNELS", "try")
# The .pxd of each of these is inline C, and its Python file is only the stand-in for that.
INLINE = {"vectors", "scalars"}
# A .pxd with this line is of a kernel on whose rounding a proof rests.
STRICT_MARK = "# strict rounding"
# Cython's own code for typed arrays, built once and not into every kernel.
SHARED_MODULE = "pyomo_hexamatrix.runtime._cython"
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


def kernels():
    from Cython.Build import cythonize

    extensions = [Extension(SHARED_MODULE, [f"build/cython/{SHARED_MODULE.rpartition('.')[2]}.c"])]
    for declarations in sorted(PACKAGE.rglob("*.pxd")):
        if declarations.stem not in INLINE:
            is_strict = STRICT_MARK in declarations.read_text(encoding="utf-8")
            extensions.append(
                Extension(
                    ".".join(declarations.with_suffix("").parts),
                    [declarations.with_suffix(".py").as_posix()],
                    include_dirs=[HEADER.parent.as_posix()],
                    depends=[HEADER.as_posix()],
                    define_macros=[("STRICT_ROUNDING", None)] if is_strict else [],
                )
            )
    Path("build/cython").mkdir(parents=True, exist_ok=True)
    return cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_MODULE,
        # Other systems start a worker by running this file again.
        nthreads=os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        quiet=True,
    )


class BuildKernels(build_ext):
    """All of the kernels or none, since a compiled one calls the others in C."""

    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension):
        is_strict = ("STRICT_ROUNDING", None) in extension.define_macros
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = ["/fp:strict" if is_strict else "/fp:precise"]
        else:
            contraction = f"-ffp-contract={'off' if is_strict else 'fast'}"
            extension.extra_compile_args = [
                "-O3",
                "-g0",
                "-fno-fast-math",
                "-fopenmp-simd",
                contraction,
            ]
        super().build_extension(extension)

    def run(self):
        try:
            super().run()
        except (BaseError, CCompilerError) as error:
            if MODE == "require":
                raise
            print(f"The kernels will run as plain Python, since: {error}", file=sys.stderr)
            for extension in self.extensions:
                built = Path(self.build_lib, self.get_ext_filename(extension.name))
                built.unlink(missing_ok=True)
                Path(self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            self.extensions = []


setup(ext_modules=[] if MODE == "skip" else kernels(), cmdclass={"build_ext": BuildKernels})

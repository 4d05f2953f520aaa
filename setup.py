"""Maps the top-level folders into one package, and compiles the kernels where a compiler exists."""

import multiprocessing
import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

FOLDERS = {"trendtools": "trendtools", "trendtools.cli": "cli", "trendtools.formats": "formats"}
EXAMPLES = {"trendtools.fixtures": "fixtures"}
DECLARATIONS_ONLY = ("__init__", "arrays", "columns")
# Cython's own support code is compiled once into this module, and not again for every kernel.
SHARED_MODULE = "trendtools.kernels._cython_support"
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # C types come from the .pxd beside each kernel
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}
# No fused multiply-add, so that every processor rounds alike. MSVC 2022 makes none by default.
GCC_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fstrict-aliasing"]
# These change no value, but let loops with a square root, a maximum or many arrays be vectorised.
GCC_FLAGS += [
    "-fno-math-errno",
    "-fno-trapping-math",
    "--param=vect-max-version-for-alias-checks=64",
]
# One wheel then serves every later Python. Typed memory views need the stable ABI of 3.11.
STABLE_ABI = sys.version_info >= (3, 11) and not sysconfig.get_config_var("Py_GIL_DISABLED")


class AllOrNoKernels(build_ext):
    """Compiled kernels call each other in C, so a partial build must leave none behind."""

    def build_extensions(self):
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = GCC_FLAGS
        super().build_extensions()
        built = [Path(self.get_ext_fullpath(extension.name)) for extension in self.extensions]
        if not all(path.exists() for path in built):
            for path in built:
                path.unlink(missing_ok=True)

    def run(self):
        self.parallel = os.cpu_count()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            self.warn(f"the kernels will run interpreted: {error}")


def make_extension(module, source):
    return Extension(
        module,
        [source],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


def kernels():
    extensions = [make_extension(SHARED_MODULE, SHARED_MODULE.replace(".", "/") + ".c")]
    for header in sorted(Path("trendtools/kernels").glob("*.pxd")):
        if header.stem not in DECLARATIONS_ONLY:
            source = header.with_suffix(".py").as_posix()
            extensions.append(make_extension(f"trendtools.kernels.{header.stem}", source))
    # A worker that is not forked would run this file again.
    can_fork = multiprocessing.get_start_method() == "fork"
    extensions = cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        build_dir="build/cython",
        shared_utility_qualified_name=SHARED_MODULE,
        nthreads=os.cpu_count() if can_fork else 0,
    )
    for extension in extensions:
        extension.optional = True  # cythonize does not carry this over
    return extensions


def packages():
    return [
        ".".join([package, *marker.parent.relative_to(folder).parts])
        for package, folder in FOLDERS.items()
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ]


setup(
    packages=[*packages(), *EXAMPLES],
    package_dir=FOLDERS | EXAMPLES,
    package_data={
        "trendtools": ["py.typed"],
        "trendtools.fixtures": ["*/example/*", "*/README.md"],
    },
    include_package_data=False,
    ext_modules=kernels(),
    cmdclass={"build_ext": AllOrNoKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)

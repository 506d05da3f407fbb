"""Stands in the wheel for the native module. At first use it loads the build for mpi4py's MPI."""

import ctypes
import functools
import importlib
import importlib.metadata
import importlib.util
import re
from pathlib import Path
from types import ModuleType
from typing import Any

VERSION = importlib.metadata.version("dlb-mpi")
# A symbol that every MPI of a family has.
_FAMILIES = {"openmpi": "ompi_mpi_comm_world", "mpich": "MPIR_Dup_fn"}


@functools.cache
def _build() -> ModuleType:
    spec = importlib.util.find_spec("mpi4py.MPI")
    if spec is None:
        raise ImportError("dlb_mpi needs mpi4py")
    # Importing mpi4py.MPI would start MPI, which the simulator does not need. A build names no MPI,
    # and takes the functions of the one that is global.
    mpi = ctypes.CDLL(spec.origin, ctypes.RTLD_GLOBAL)
    # Both families have a second library for the ABI of MPI 5, whose handles are those of neither.
    is_standard = "libmpi_abi" in Path("/proc/self/maps").read_text()
    for family, symbol in _FAMILIES.items():
        if hasattr(mpi, symbol) and not is_standard:
            return importlib.import_module(f"{__package__}._builds.{family}._native")
    version = ctypes.create_string_buffer(1 << 14)
    mpi.MPI_Get_library_version(version, ctypes.byref(ctypes.c_int()))
    name = " ".join(re.split("[,\n]", version.value.decode(errors="replace"))[0].split())
    raise ImportError(
        f"mpi4py uses {name}{' by the ABI of MPI 5' * is_standard}, but this wheel serves only Open MPI and "
        "MPICH's family; install dlb-mpi from source, with MPICC set to that MPI's compiler"
    )


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = getattr(_build(), name)
    return globals()[name]

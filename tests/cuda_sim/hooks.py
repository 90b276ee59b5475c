"""Redirects CuPy's Cython wrappers of the CUDA API to Python functions.

Cython modules call each other through the function pointers in `__pyx_capi__`, which they copy when they are
imported. Each pointer is replaced by a generated C function of the same signature that calls back into Python.
"""

import ctypes
import re
import sysconfig

from tests.cuda_sim import compiler

# These need no device.
UNTOUCHED = {"check_status", "runtimeGetVersion", "_getCUDAMajorVersion", "get_build_version", "_is_cuda_python"}
PLAIN_TYPE = re.compile(r"(unsigned )?(int|size_t|intptr_t|long|float)|PyObject \*|void")
_alive = []  # capsules hold bare pointers to these


def _unmodelled(name):
    def refuse(*_):
        raise NotImplementedError(f"the simulated device does not model {name}")

    return refuse


def _trampoline(index, result, parameters):
    arguments = "".join(f", {'' if '*' in kind else '(long long)'}a{n}" for n, kind in enumerate(parameters))
    codes = "".join("O" if "*" in kind else "L" for kind in parameters)
    declared = ", ".join(f"{kind} a{n}" for n, kind in enumerate(parameters))
    call = f'PyObject* r = PyObject_CallFunction(PyList_GET_ITEM(callbacks, {index}), "({codes})"{arguments});'
    if "*" in result:
        return f"PyObject* f{index}({declared}) {{ {call} return r; }}"
    if result == "void":
        return f"void f{index}({declared}) {{ {call} Py_XDECREF(r); }}"
    failure, convert = -1 if result == "int" else 0, "PyFloat_AsDouble" if result == "float" else "PyLong_AsLongLong"
    finish = f"if (!r) return {failure}; auto value = {convert}(r); Py_DECREF(r); return value;"
    return f"{result} f{index}({declared}) {{ {call} {finish} }}"


def redirect(api):
    """`api` maps each wrapper module to the functions that stand in for its own."""
    source, callbacks, slots = ['#include <Python.h>\nextern "C" { PyObject* callbacks;'], [], []
    for module, functions in api.items():
        for name, capsule in module.__pyx_capi__.items():
            signature = repr(capsule).split('"')[1]
            if not signature.endswith(")"):  # a variable
                continue
            result, parameters = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
            parameters = [kind for kind in parameters.split(", ") if "__pyx" not in kind and kind != "void"]
            result = "PyObject *" if "*" in result else result
            if name in functions or (name not in UNTOUCHED and all(map(PLAIN_TYPE.fullmatch, [result, *parameters]))):
                source.append(_trampoline(len(callbacks), result, parameters))
                callbacks.append(functions.get(name) or _unmodelled(name))
                slots.append((module, name, signature.encode()))
        for name, function in functions.items():
            setattr(module, name, function)

    library = compiler.load("\n".join(source) + "}", "-I" + sysconfig.get_paths()["include"])
    ctypes.py_object.in_dll(library, "callbacks").value = callbacks
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
        ("PyCapsule_New", ctypes.pythonapi)
    )
    for index, (module, name, signature) in enumerate(slots):
        module.__pyx_capi__[name] = new_capsule(ctypes.cast(library[f"f{index}"], ctypes.c_void_p), signature, None)
    _alive.extend([library, callbacks, slots])
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(_alive))  # CuPy frees memory while the interpreter shuts down

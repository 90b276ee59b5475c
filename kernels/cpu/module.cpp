// The CPU extension. setup.py builds this file once for each instruction set, and once for float64.
// gpucat/backends/cpu.py is its only caller, and passes arrays whose shapes and types agree.
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <list>
#include <memory>
#include <optional>
#include <utility>

// Each header builds on those above it, as in the CUDA preamble.
#ifdef GC_FLOAT64
#include "../targets/float64.h"
#else
#include "../targets/simd.h"
#include "../targets/simd_power.h"
#include "../targets/series.h"
#endif
#include "../curves.h"
#include "../adapt.h"
#include "../difference.h"
#include "samples.h"
#include "bytes.h"
#include "block.h"
#include "spline.h"
#include "steps.h"
#include "byte_table.h"
#include "traverse.h"

namespace gc {

struct PythonError {};

void check(bool ok) {
    if (!ok) throw PythonError{};
}

// Turns C++ exceptions into Python's.
template <PyObject* (*FUNCTION)(PyObject*)>
PyObject* guarded(PyObject*, PyObject* arguments) {
    try {
        return FUNCTION(arguments);
    } catch (const PythonError&) {
    } catch (const std::bad_alloc&) {
        PyErr_NoMemory();
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
    return nullptr;
}

struct Array : Py_buffer {
    Array(PyObject* object, int flags) { check(PyObject_GetBuffer(object, this, flags) == 0); }
    Array(const Array&) = delete;
    ~Array() { PyBuffer_Release(this); }
};

struct WithoutGil {
    PyThreadState* state = PyEval_SaveThread();
    ~WithoutGil() { PyEval_RestoreThread(state); }
};

std::vector<Scalar> scalars(PyObject* tuple) {
    check(PyTuple_Size(tuple) >= 0);
    std::vector<Scalar> values(PyTuple_Size(tuple));
    for (size_t i = 0; i < values.size(); i++) values[i] = Scalar(PyFloat_AsDouble(PyTuple_GetItem(tuple, i)));
    check(!PyErr_Occurred());
    return values;
}

// One half of a pass: between stored pixels and the linear light or Lab in the middle.
struct Side {
    Levels levels;
    std::vector<Step> steps;
    std::list<std::vector<Scalar>> numbers;  // table curves point into these
    std::optional<ByteTable> table;          // stands for the levels and the curves of an 8-bit reader

    void read(const Run& run, Block& block) const {
        table ? table->read(run, block) : gc::read(run, levels, block);
        for (const Step& step : steps) step(block);
    }

    void write(const Run& run, Block& block) const {
        for (const Step& step : steps) step(block);
        gc::write(run, levels, block);
    }

    static const Side& of(PyObject* capsule) {
        const void* side = PyCapsule_GetPointer(capsule, "gpucat.Side");
        check(side);
        return *static_cast<const Side*>(side);
    }
};

// prepare(bytes per sample, scale, shift, bgr, steps, how many of them decode) -> side
PyObject* prepare(PyObject* arguments) {
    PyObject *scale, *shift, *steps;
    int size, bgr, decoders;
    check(PyArg_ParseTuple(arguments, "iOOpO!i", &size, &scale, &shift, &bgr, &PyTuple_Type, &steps, &decoders));
    auto side = std::make_unique<Side>();
    const std::vector<Scalar> scales = scalars(scale), shifts = scalars(shift);
    for (int c = 0; c < 4; c++) side->levels.scale[c] = scales.at(c), side->levels.shift[c] = shifts.at(c);
    side->levels.bgr = bgr;
    for (Py_ssize_t i = 0; i < PyTuple_Size(steps); i++) {
        const char *name, *domain;
        PyObject* values;
        int first, planes;
        double bound;
        check(PyArg_ParseTuple(PyTuple_GetItem(steps, i), "sOiisd", &name, &values, &first, &planes, &domain, &bound));
        const Numbers numbers{side->numbers.emplace_back(scalars(values))};
        const Use use{first, planes, domain, Scalar(bound), size == 1};
        side->steps.push_back(planes ? make_curve(name, numbers, use) : make_color_step(name, numbers));
        if (LANES < 16 && size == 1 && i + 1 == decoders)
            side->table.emplace(side->levels, std::exchange(side->steps, {}));
    }
    const auto destroy = [](PyObject* capsule) { delete &Side::of(capsule); };
    PyObject* capsule = PyCapsule_New(side.get(), "gpucat.Side", destroy);
    if (capsule) side.release();
    return capsule;
}

// adapt(reader, writer, source, target, threads, gamut or None) -> pixels outside the gamut
PyObject* adapt(PyObject* arguments) {
    PyObject *first, *second, *from, *to, *bounds;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOOOiO", &first, &second, &from, &to, &threads, &bounds));
    const Side &reader = Side::of(first), &writer = Side::of(second);
    const Array source(from, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    const bool counting = bounds != Py_None;
    const Gamut gamut = counting ? Numbers{scalars(bounds)}.fill<Gamut>() : Gamut{};
    int64_t excluded;
    {
        const WithoutGil released;
        excluded = Traversal<2>({&source, &target}).sum(threads, [&](const auto& runs, int pixels) {
            Block block(pixels, runs[0], runs[1]);
            reader.read(runs[0], block);
            const int outside = counting ? count_excluded(gamut, block) : 0;
            writer.write(runs[1], block);
            return outside;
        });
    }
    return PyLong_FromLongLong(excluded);
}

// compare(reader, reader, formula, numbers, standard, sample, target, threads)
PyObject* compare(PyObject* arguments) {
    PyObject *first, *second, *values, *a, *b, *to;
    const char* name;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOsOOOOi", &first, &second, &name, &values, &a, &b, &to, &threads));
    const Side* readers[] = {&Side::of(first), &Side::of(second)};
    const Comparison formula = make_comparison(name, Numbers{scalars(values)});
    const Array standard(a, PyBUF_RECORDS_RO), sample(b, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    {
        const WithoutGil released;
        Traversal<3>({&standard, &sample, &target}).sum(threads, [&](const auto& runs, int pixels) {
            Block blocks[] = {{pixels, runs[0], runs[2]}, {pixels, runs[1], runs[2]}};
            for (int k = 0; k < 2; k++) readers[k]->read(runs[k], blocks[k]);
            formula(blocks[0], blocks[1]);
            write(runs[2], Levels{}, blocks[0]);
            return 0;
        });
    }
    return Py_BuildValue("");
}

// supported() -> (AVX-512, AVX2), by the processor and the operating system
PyObject* supported(PyObject*) {
    bool avx2 = false, avx512 = false;
#ifdef __x86_64__
    avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
             __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
    return Py_BuildValue("(ii)", int(avx512), int(avx2));
}

PyMethodDef methods[] = {
    {"prepare", guarded<prepare>, METH_VARARGS, nullptr},
    {"adapt", guarded<adapt>, METH_VARARGS, nullptr},
    {"compare", guarded<compare>, METH_VARARGS, nullptr},
    {"supported", guarded<supported>, METH_NOARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "gpucat.kernels", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace gc

PyMODINIT_FUNC GC_INIT() { return PyModuleDef_Init(&gc::definition); }

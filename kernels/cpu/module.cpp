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
#include "records.h"
#include "samples.h"
#include "bytes.h"
#include "block.h"
#include "spline.h"
#include "steps.h"
#include "byte_table.h"
#include "traverse.h"

namespace gc {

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

// One half of a pass: between stored pixels and the linear light or Lab in the middle.
struct Side {
    Levels levels;
    std::vector<Step> steps;
    Tables tables;
    std::optional<ByteTable> table;  // stands for the levels and the curves of an 8-bit reader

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

// prepare(a Side of gpucat/backends/plan.py) -> side
PyObject* prepare(PyObject* arguments) {
    PyObject* given;
    check(PyArg_ParseTuple(arguments, "O", &given));
    const Object plan = Object::borrowed(given), steps = plan["steps"];
    const bool bytes = plan["dtype"]["itemsize"].number() == 1;
    const size_t decoders = size_t(plan["decoders"].number());
    const Scalars<4> positions = plan["positions"].scalars<4>();
    auto side = std::make_unique<Side>();
    side->levels = {plan["scale"].scalars<4>(), plan["shift"].scalars<4>(), {}};
    for (int plane = 0; plane < 4; plane++) side->levels.planes[int(positions[plane]) & 3] = plane;
    for (size_t i = 0; i < steps.size(); i++) {
        side->steps.push_back(make_step(steps.item(i), bytes, side->tables));
        if (LANES < 16 && bytes && i + 1 == decoders) side->table.emplace(side->levels, std::exchange(side->steps, {}));
    }
    const auto destroy = [](PyObject* capsule) { delete &Side::of(capsule); };
    PyObject* capsule = PyCapsule_New(side.get(), "gpucat.Side", destroy);
    if (capsule) side.release();
    return capsule;
}

Gamut read_gamut(const Object& fields) {
    Record record(fields);
    return record.whole(Gamut{record("low"), record("high")});
}

// adapt(reader, writer, source, target, threads, gamut or None) -> pixels outside the gamut
PyObject* adapt(PyObject* arguments) {
    PyObject *first, *second, *from, *to, *bounds;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOOOiO", &first, &second, &from, &to, &threads, &bounds));
    const Side &reader = Side::of(first), &writer = Side::of(second);
    const Array source(from, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    const bool counting = bounds != Py_None;
    const Gamut gamut = counting ? read_gamut(Object::borrowed(bounds)) : Gamut{};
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

// compare(reader, reader, formula, standard, sample, target, threads)
PyObject* compare(PyObject* arguments) {
    PyObject *first, *second, *values, *a, *b, *to;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOOOOOi", &first, &second, &values, &a, &b, &to, &threads));
    const Side* readers[] = {&Side::of(first), &Side::of(second)};
    const Object fields = Object::borrowed(values);
    Record record(fields);
    const Comparison formula = record.whole(make_comparison(record));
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

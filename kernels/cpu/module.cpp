// The CPU extension. setup.py builds this file once for each instruction set, and once for float64.
// gpucat/backends/cpu.py is its only caller, and passes arrays whose shapes and types agree.
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <memory>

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
#include "../cues.h"
#include "records.h"
#include "samples.h"
#include "pixels.h"
#include "pixels_bytes.h"
#include "pixels_avx2.h"
#include "pixels_neon.h"
#include "block.h"
#include "spline.h"
#include "rational.h"
#include "steps.h"
#include "byte_table.h"
#include "linear.h"
#include "side.h"
#include "traverse.h"
#include "video.h"
#include "processor.h"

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

const Side& side_of(PyObject* capsule) {
    const void* side = PyCapsule_GetPointer(capsule, "gpucat.Side");
    check(side);
    return *static_cast<const Side*>(side);
}

// prepare(a Side of gpucat/backends/plan.py, and its Form of cpu_forms.py) -> side
PyObject* prepare(PyObject* arguments) {
    PyObject *plan, *form;
    check(PyArg_ParseTuple(arguments, "OO", &plan, &form));
    auto side = std::make_unique<Side>(Object::borrowed(plan), Object::borrowed(form));
    const auto destroy = [](PyObject* capsule) { delete &side_of(capsule); };
    PyObject* capsule = PyCapsule_New(side.get(), "gpucat.Side", destroy);
    if (capsule) side.release();
    return capsule;
}

Gamut read_gamut(const Object& fields) {
    Record record(fields);
    return record.whole(Gamut{record("low"), record("high")});
}

Comparison read_formula(const Object& fields) {
    Record record(fields);
    return record.whole(make_comparison(record));
}

// adapt(reader, writer, source, target, threads, gamut or None, each image's matrix or None) -> pixels outside the gamut
PyObject* adapt(PyObject* arguments) {
    PyObject *first, *second, *from, *to, *bounds, *each;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOOOiOO", &first, &second, &from, &to, &threads, &bounds, &each));
    const Side &reader = side_of(first), &writer = side_of(second);
    const Array source(from, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    const bool counting = bounds != Py_None;
    const Gamut gamut = counting ? read_gamut(Object::borrowed(bounds)) : Gamut{};
    std::optional<Array> matrices;
    if (each != Py_None) matrices.emplace(each, PyBUF_SIMPLE);
    const ptrdiff_t images = matrices ? matrices->len / ptrdiff_t(sizeof(Matrix)) : 1;
    int64_t excluded;
    {
        const WithoutGil released;
        excluded = Traversal<2>({&source, &target}, images).sum(threads, [&](const auto& runs, int pixels, ptrdiff_t image) {
            const Matrix* own = matrices ? static_cast<const Matrix*>(matrices->buf) + image : nullptr;
            if (reader.linear && reader.linear->run(runs[0], runs[1], pixels, own)) return 0;
            Block block(pixels, runs[0], runs[1]);
            block.own = own;
            if (runs[1].channels > runs[0].channels) block.fill(ALPHA, 1);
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
    const Side* readers[] = {&side_of(first), &side_of(second)};
    const Comparison formula = read_formula(Object::borrowed(values));
    const Array standard(a, PyBUF_RECORDS_RO), sample(b, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    {
        const WithoutGil released;
        Traversal<3>({&standard, &sample, &target}).sum(threads, [&](const auto& runs, int pixels, ptrdiff_t) {
            Block blocks[] = {{pixels, runs[0], runs[2]}, {pixels, runs[1], runs[2]}};
            for (int k = 0; k < 2; k++) readers[k]->read(runs[k], blocks[k]);
            formula(blocks[0], blocks[1]);
            write(runs[2], Levels{}, blocks[0]);
            return 0;
        });
    }
    return Py_BuildValue("");
}

// From a tuple of arrays.
struct Frame {
    std::optional<Array> arrays[3];
    Picture planes{};

    Frame(PyObject* tuple, int flags) {
        for (Py_ssize_t i = 0; i < std::min<Py_ssize_t>(PyTuple_Size(tuple), 3); i++)
            planes[i] = Plane(arrays[i].emplace(PyTuple_GetItem(tuple, i), flags));
    }
};

// adapt_frame(reader, writer, source, target, threads, by cells, keeps excess)
PyObject* adapt_frame(PyObject* arguments) {
    PyObject *first, *second, *from, *to;
    int threads, by_cells, keeps_excess;
    check(PyArg_ParseTuple(arguments, "OOOOipp", &first, &second, &from, &to, &threads, &by_cells, &keeps_excess));
    const Frame source(from, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    const FramePass pass{side_of(first), side_of(second), source.planes, target.planes, keeps_excess != 0};
    const auto route = by_cells ? &FramePass::by_cells : pass.writer.video ? &FramePass::resampling : &FramePass::to_rgb;
    {
        const WithoutGil released;
        const ptrdiff_t rows = target.planes[pass.writer.video ? 1 : 0].height;
        each_row(threads, rows, source.planes[0], [&](ptrdiff_t row) { (pass.*route)(row); });
    }
    return Py_BuildValue("");
}

// compare_frames(reader, reader, formula, standard, sample, target, threads)
PyObject* compare_frames(PyObject* arguments) {
    PyObject *first, *second, *values, *a, *b, *to;
    int threads;
    check(PyArg_ParseTuple(arguments, "OOOOOOi", &first, &second, &values, &a, &b, &to, &threads));
    const Side* readers[] = {&side_of(first), &side_of(second)};
    const Comparison formula = read_formula(Object::borrowed(values));
    const Frame standard(a, PyBUF_RECORDS_RO), sample(b, PyBUF_RECORDS_RO), target(to, PyBUF_RECORDS);
    const Plane& result = target.planes[0];
    {
        const WithoutGil released;
        each_row(threads, result.height, result, [&](ptrdiff_t y) {
            in_blocks(result.width, [&](ptrdiff_t x, int pixels) {
                const Run run = result.at(y, x);
                Block blocks[] = {{pixels, standard.planes[0].at(y, x), run}, {pixels, sample.planes[0].at(y, x), run}};
                read_row(*readers[0], standard.planes, y, x, blocks[0]);
                read_row(*readers[1], sample.planes, y, x, blocks[1]);
                formula(blocks[0], blocks[1]);
                write(run, Levels{}, blocks[0]);
            });
        });
    }
    return Py_BuildValue("");
}

// count_cues(thumbnails, darkest, brightest, histograms), all contiguous float32
PyObject* count_cues(PyObject* arguments) {
    PyObject *a, *b, *c, *to;
    check(PyArg_ParseTuple(arguments, "OOOO", &a, &b, &c, &to));
    const Array rgb(a, PyBUF_SIMPLE), darkest(b, PyBUF_SIMPLE), brightest(c, PyBUF_SIMPLE), histograms(to, PyBUF_WRITABLE);
    const auto floats = [](const Array& array) { return static_cast<float*>(array.buf); };
    for (Py_ssize_t image = 0, images = darkest.len / Py_ssize_t(sizeof(float)); image < images; image++) {
        const cues::Thumbnail thumbnail = cues::thumbnail(floats(rgb), images, image, floats(darkest), floats(brightest), floats(histograms));
        for (int y = 0; y < cues::SIDE; y++)
            for (int x = 0; x < cues::SIDE; x++) thumbnail.count(y, x);
    }
    return Py_BuildValue("");
}

// supported() -> (AVX-512, AVX2), by the processor and the operating system
PyObject* supported(PyObject*) {
    const Processor processor;
    return Py_BuildValue("(ii)", int(processor.avx512), int(processor.avx2));
}

PyMethodDef methods[] = {
    {"prepare", guarded<prepare>, METH_VARARGS, nullptr},
    {"adapt", guarded<adapt>, METH_VARARGS, nullptr},
    {"adapt_frame", guarded<adapt_frame>, METH_VARARGS, nullptr},
    {"compare_frames", guarded<compare_frames>, METH_VARARGS, nullptr},
    {"compare", guarded<compare>, METH_VARARGS, nullptr},
    {"count_cues", guarded<count_cues>, METH_VARARGS, nullptr},
    {"supported", guarded<supported>, METH_NOARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "gpucat.kernels", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace gc

PyMODINIT_FUNC GC_INIT() { return PyModuleDef_Init(&gc::definition); }

// Reading Python's values. A record is one of gpucat/colorimetry/records.py, and is read by its fields' names.
#include <list>
#include <stdexcept>
#include <string>
#include <vector>

namespace gc {

struct PythonError {};  // Python's own exception is already set

inline void check(bool ok) {
    if (!ok) throw PythonError{};
}

// A reference that is ours to give up.
class Object {
    PyObject* object;

public:
    explicit Object(PyObject* owned) : object(owned) { check(owned); }
    Object(const Object&) = delete;
    ~Object() { Py_DECREF(object); }

    static Object borrowed(PyObject* object) { return Object(Py_NewRef(object)); }
    Object operator[](const char* name) const { return Object(PyObject_GetAttrString(object, name)); }
    Object item(size_t index) const { return Object(PySequence_GetItem(object, Py_ssize_t(index))); }
    bool is_none() const { return object == Py_None; }
    std::string type_name() const { return Object(PyType_GetName(Py_TYPE(object))).text(); }

    size_t size() const {
        const Py_ssize_t length = PySequence_Size(object);
        check(length >= 0);
        return size_t(length);
    }

    double number() const {
        const double value = PyFloat_AsDouble(object);
        check(!PyErr_Occurred());
        return value;
    }

    std::string text() const {
        const char* utf8 = PyUnicode_AsUTF8AndSize(object, nullptr);
        check(utf8);
        return utf8;
    }

    template <int N>
    Scalars<N> scalars() const {
        if (size() != N) throw std::invalid_argument("expected " + std::to_string(N) + " numbers, not " + std::to_string(size()));
        Scalars<N> values;
        for (int i = 0; i < N; i++) values.values[i] = Scalar(item(i).number());
        return values;
    }
};

using Tables = std::list<std::vector<Scalar>>;  // table curves point into these

class Record {
    const Object& fields;
    size_t used = 0;

public:
    const std::string name;

    explicit Record(const Object& record) : fields(record), name(record.type_name()) {}

    Object field(const char* key) {
        used++;
        return fields[key];
    }

    Scalar operator()(const char* key) { return Scalar(field(key).number()); }

    void fill(const char* key, Scalar* values, size_t count) {
        const Object numbers = field(key);
        if (numbers.size() != count) throw std::invalid_argument(name + "'s " + key + " has the wrong length");
        for (size_t i = 0; i < count; i++) values[i] = Scalar(numbers.item(i).number());
    }

    std::string text(const char* key) { return field(key).text(); }

    template <int N>
    Scalars<N> array(const char* key) { return field(key).scalars<N>(); }

    const Scalar* table(Tables& tables) {
        const Object samples = field("table");
        if (samples.size() != size_t(fields["segments"].number()) + 1) throw std::invalid_argument("a table needs one sample more than it has segments");
        std::vector<Scalar>& values = tables.emplace_back(samples.size());
        for (size_t i = 0; i < values.size(); i++) values[i] = Scalar(samples.item(i).number());
        return values.data();
    }

    // `value`, if every field went into it.
    template <class T>
    T whole(T value) const {
        if (used != fields.size()) throw std::invalid_argument(name + " has fields that its struct has not");
        return value;
    }
};

}  // namespace gc

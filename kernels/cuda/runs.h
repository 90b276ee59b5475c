// What the kernels that gpucat/backends/cuda/ writes need besides the formulas: moving samples and numbers.

namespace gc {

struct Pixel {
    Color color;
    Real alpha;
};

// Each kernel argument costs time on the host, so two floats travel in one.
GC_FN float half_of(unsigned long long pair, int which) { return __uint_as_float(unsigned(pair >> 32 * which)); }

// COUNT neighbouring samples in registers. They are moved 128 bits at a time, so their address must be aligned to that.
template <class T, int COUNT>
struct Samples {
    static constexpr int PER_WORD = 4 / sizeof(T), BITS = 32 / PER_WORD, VECTORS = COUNT / PER_WORD / 4;
    unsigned words[4 * VECTORS];

    GC_FN void load(const T* from) {
#pragma unroll
        for (int v = 0; v < VECTORS; v++) {
            const uint4 vector = reinterpret_cast<const uint4*>(from)[v];
            words[4 * v] = vector.x, words[4 * v + 1] = vector.y, words[4 * v + 2] = vector.z, words[4 * v + 3] = vector.w;
        }
    }

    GC_FN void store(T* to) const {
#pragma unroll
        for (int v = 0; v < VECTORS; v++)
            reinterpret_cast<uint4*>(to)[v] = make_uint4(words[4 * v], words[4 * v + 1], words[4 * v + 2], words[4 * v + 3]);
    }

    GC_FN T get(int index) const {
        const unsigned bits = words[index / PER_WORD] >> index % PER_WORD * BITS;
        T sample;
        memcpy(&sample, &bits, sizeof sample);
        return sample;
    }

    // Samples are set in order. An integer must fit its type already.
    template <class Value>
    GC_FN void set(int index, Value value) {
        unsigned bits = 0;
        memcpy(&bits, &value, sizeof value);
        unsigned& word = words[index / PER_WORD];
        word = index % PER_WORD ? word + (bits << index % PER_WORD * BITS) : bits;
    }
};

}  // namespace gc

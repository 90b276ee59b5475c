// A block of pixels that stays in the L1 cache, and how it is filled from and emptied into an array.
//
// Each step of a pass is its own small loop over the block. Its constants then fit in registers,
// and the choice of type, layout and curve is made once per block instead of being multiplied out
// at compile time.
#include <stddef.h>

namespace gc {

// Pixels that lie a fixed number of bytes apart.
struct Run {
    char* data;
    ptrdiff_t pixel_stride, channel_stride;
    int channels;
    char type;  // as in the struct module

    bool is_packed(ptrdiff_t size) const { return channels > 1 && channel_stride == size && pixel_stride == channels * size; }
};

// Memory is asked for ahead, into L1, so that it arrives while other steps run. Asking further ahead,
// or only into L2, costs a tenth of the speed; non-temporal stores cost a quarter.
constexpr int PREFETCH_BYTES = 1536;

template <int BYTES>
GC_FN void prefetch(const char* at) {
    for (int line = 0; line < BYTES; line += 64) __builtin_prefetch(at + PREFETCH_BYTES + line);
}

// Goes on asking from where reading and writing left off, so that memory is busy during the arithmetic too.
struct Lookahead {
    const char *source, *target;

    GC_FN void advance() {
        prefetch<sizeof(Real)>(source), source += sizeof(Real);
        prefetch<sizeof(Real)>(target), target += sizeof(Real);
    }
};

constexpr int BLOCK = 512;  // pixels
constexpr int ALPHA = 3;    // its plane

struct Block {
    Real planes[4][BLOCK / LANES];
    int pixels;
    Lookahead ahead;
    const Matrix* own = nullptr;  // its image's, where each has one

    Block(int size, const Run& source, const Run& target)
        : pixels(size), ahead{source.data + size * source.pixel_stride, target.data} {}

    int vectors() const { return (pixels + LANES - 1) / LANES; }
    // A plane's values, which those of the later planes follow.
    Real* values(int plane) { return reinterpret_cast<Real*>(planes) + plane * (BLOCK / LANES); }
    Color color(int i) const { return {planes[0][i], planes[1][i], planes[2][i]}; }
    void set(int i, Color c) { planes[0][i] = c.r, planes[1][i] = c.g, planes[2][i] = c.b; }

    void fill(int plane, Scalar value) {
        for (int i = 0, end = vectors(); i < end; i++) planes[plane][i] = splat(value);
    }
};

// value * scale + shift, for each plane.
struct Levels {
    Scalars<4> scale, shift;
    int planes[4];  // the plane of each channel

    int plane(int channel) const { return planes[channel]; }

    // So they do where a fitted curve has the scale in its coefficients.
    bool leave_colors() const {
        return scale[0] == 1 && scale[1] == 1 && scale[2] == 1 && shift[0] == 0 && shift[1] == 0 && shift[2] == 0;
    }
};

template <class Visit>
GC_FN void with_type(char type, Visit visit) {
    switch (type) {
        case 'B': return visit(uint8_t{});
        case 'H': return visit(uint16_t{});
        case 'e': return visit(Half{});
        case 'f': return visit(float{});
        default: return visit(double{});
    }
}

// `restrict` tells the compiler that writing a block leaves a loop's constants alone, so they stay
// in registers. GCC forgets it when it inlines.
#define GC_LOOP __attribute__((noinline))

// Whole vectors of N interleaved channels, starting with channel `first`.
template <class T, int N, bool LEVELED = std::is_integral_v<T>>
void read_packed(const char* from, int first, const Levels& levels, Block& block) {
    Real* planes[N];
    Scalar scale[N], shift[N];
    for (int c = 0; c < N; c++) {
        const int plane = levels.plane(first + c);
        planes[c] = block.planes[plane], scale[c] = levels.scale[plane], shift[c] = levels.shift[plane];
    }
    for (int i = 0, end = block.vectors(); i < end; i++, from += N * LANES * sizeof(T)) {
        prefetch<N * LANES * sizeof(T)>(from);
        Real v[N];
        Pixels<T, N>::load(from, v);
#pragma GCC unroll 4
        for (int c = 0; c < N; c++) planes[c][i] = LEVELED ? v[c] * scale[c] + shift[c] : v[c];
    }
}

template <class T, int N, bool LEVELED = std::is_integral_v<T>>
void write_packed(char* to, int first, const Levels& levels, const Block& block) {
    const Real* planes[N];
    Scalar scale[N], shift[N];
    for (int c = 0; c < N; c++) {
        const int plane = levels.plane(first + c);
        planes[c] = block.planes[plane], scale[c] = levels.scale[plane], shift[c] = levels.shift[plane];
    }
    for (int i = 0, end = block.vectors(); i < end; i++, to += N * LANES * sizeof(T)) {
        prefetch<N * LANES * sizeof(T)>(to);
        Real v[N];
#pragma GCC unroll 4
        for (int c = 0; c < N; c++) v[c] = LEVELED ? planes[c][i] * scale[c] + shift[c] : planes[c][i];
        Pixels<T, N>::store(to, v);
    }
}

// Cuts `pixels` into blocks, all but the last of which are whole pairs of vectors.
template <class Visit>
void in_blocks(ptrdiff_t pixels, const Visit& visit, int most = BLOCK) {
    for (ptrdiff_t start = 0; start < pixels;) {
        int size = int(pixels - start < most ? pixels - start : most);
        if (size > 2 * LANES) size -= size % (2 * LANES);
        visit(start, size);
        start += size;
    }
}

// Interleaved pixels and planes are used where they lie. Any other stride, and the ragged end of a
// run, goes sample by sample through a small buffer.
inline void read(const Run& run, const Levels& levels, Block& block) {
    with_type(run.type, [&](auto sample) {
        using T = decltype(sample);
        constexpr ptrdiff_t SIZE = sizeof(T);
        const bool whole = block.pixels % LANES == 0;
        if (whole && run.is_packed(SIZE)) {
            if (run.channels == 2) return read_packed<T, 2, false>(run.data, 0, levels, block);  // Y'CbCr's codes
            if (run.channels == 4) return read_packed<T, 4>(run.data, 0, levels, block);
            return (levels.leave_colors() ? read_packed<T, 3, false> : read_packed<T, 3>)(run.data, 0, levels, block);
        }
        for (int c = 0; c < run.channels; c++) {
            const char* from = run.data + c * run.channel_stride;
            T buffer[BLOCK];
            if (!whole || run.pixel_stride != SIZE) {
                for (int i = 0; i < block.pixels; i++) memcpy(buffer + i, from + i * run.pixel_stride, SIZE);
                for (int i = block.pixels; i % LANES; i++) buffer[i] = T{};
                from = (const char*)buffer;
            }
            read_packed<T, 1>(from, c, levels, block);
        }
    });
}

inline void write(const Run& run, const Levels& levels, const Block& block) {
    with_type(run.type, [&](auto sample) {
        using T = decltype(sample);
        constexpr ptrdiff_t SIZE = sizeof(T);
        const bool whole = block.pixels % LANES == 0;
        if (whole && run.is_packed(SIZE)) {
            if (run.channels == 2) return write_packed<T, 2, false>(run.data, 0, levels, block);
            if (run.channels == 4) return write_packed<T, 4>(run.data, 0, levels, block);
            return (levels.leave_colors() ? write_packed<T, 3, false> : write_packed<T, 3>)(run.data, 0, levels, block);
        }
        for (int c = 0; c < run.channels; c++) {
            char* to = run.data + c * run.channel_stride;
            if (whole && run.pixel_stride == SIZE) {
                write_packed<T, 1>(to, c, levels, block);
                continue;
            }
            T buffer[BLOCK];
            write_packed<T, 1>((char*)buffer, c, levels, block);
            for (int i = 0; i < block.pixels; i++) memcpy(to + i * run.pixel_stride, buffer + i, SIZE);
        }
    });
}

}  // namespace gc

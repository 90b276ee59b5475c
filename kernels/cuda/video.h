// Y'CbCr frames, a cell for each thread. kernels/cpu/video.h states the chroma filters.

namespace gc {

GC_FN int clamped(int index, int length) { return index < 0 ? 0 : index < length ? index : length - 1; }

// CuPy's arrays take any strides. The nearest sample stands for one beyond an edge.
template <class Array>
GC_FN auto& sample(Array& array, int y, int x, int channel = 0) {
    const ptrdiff_t index[] = {clamped(y, array.shape()[0]), clamped(x, array.shape()[1]), channel};
    return array[index];
}

template <int STEP, bool COSITED>
struct Axis {
    static constexpr int step = STEP;

    // The sample other than its own cell's that a pixel's chroma is drawn from, and that one's share.
    static GC_FN int other(int pixel) { return pixel / STEP + (pixel % 2 ? 1 : -1); }
    static GC_FN Real other_share(int pixel) { return STEP == 1 ? 0.0f : !COSITED ? 0.25f : pixel % 2 ? 0.5f : 0.0f; }

    // The weight in a chroma sample of the pixel that is `tap` from its cell's first.
    static GC_FN constexpr float weight(int tap, bool within_cell) {
        if (STEP == 1 || (COSITED && within_cell)) return tap == 0;
        return COSITED ? (tap ? 0.25f : 0.5f) : tap < 0 ? 0.0f : 0.5f;
    }
};

template <class Across, class Down, class Array>
GC_FN Real enlarged(const Array& plane, int y, int x) {
    const auto along = [&](int row) {
        const Real own = sample(plane, row, x / Across::step);
        return Across::step == 1 ? own : own + Across::other_share(x) * (sample(plane, row, Across::other(x)) - own);
    };
    const Real own = along(y / Down::step);
    return Down::step == 1 ? own : own + Down::other_share(y) * (along(Down::other(y)) - own);
}

GC_FN Real excess(Real signal) { return signal - min(max(signal, splat(0)), splat(1)); }

struct Codes {
    Scalar top;
    unsigned quantum;

    GC_FN unsigned operator()(Real value) const { return nearest(min(max(value, splat(0)), splat(top))) * quantum; }
};

// Fills one cell from codes_at(y, x). A pixel is read before it is written, and the chroma is written last.
template <class Across, class Down, bool WITHIN_CELL, class Source, class Luma, class Cb, class Cr>
GC_FN void write_cell(int row, int column, Source codes_at, Codes to_code, Luma& luma, Cb& cb, Cr& cr) {
    const int height = luma.shape()[0], width = luma.shape()[1];
    Real blue = 0, red = 0, total = 0;
#pragma unroll
    for (int down = -1; down < Down::step; down++) {
#pragma unroll
        for (int across = -1; across < Across::step; across++) {
            const Real weight = Down::weight(down, WITHIN_CELL) * Across::weight(across, WITHIN_CELL);
            const int y = row * Down::step + down, x = column * Across::step + across;
            const bool is_own = down >= 0 && across >= 0 && y < height && x < width;
            if (!is_own && (WITHIN_CELL || weight == 0)) continue;
            const Color codes = codes_at(clamped(y, height), clamped(x, width));
            blue += weight * codes.g, red += weight * codes.b, total += weight;
            if (is_own) sample(luma, y, x) = to_code(codes.r);
        }
    }
    sample(cb, row, column) = to_code(blue / total), sample(cr, row, column) = to_code(red / total);
}

}  // namespace gc

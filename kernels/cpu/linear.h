// A pass that is only a matrix on float32, in one loop with no block between. It is bound by memory,
// which streams best when reading and writing never pause.

namespace gc {

struct LinearPass {
    Matrix matrix;
    Scalar bound;   // on the input, so that the result is finite
    bool reversed;  // blue comes first

    template <bool REVERSED>
    GC_FN void apply(Real* v) const {
        Real &r = v[REVERSED ? 2 : 0], &g = v[1], &b = v[REVERSED ? 0 : 2];
        const Color c = matrix({saturate(r, bound), saturate(g, bound), saturate(b, bound)});
        r = c.r, g = c.g, b = c.b;
    }

    template <int N, bool REVERSED>
    static GC_LOOP void packed(const LinearPass& __restrict pass, const Run& source, const Run& target, int vectors) {
        constexpr int BYTES = N * LANES * sizeof(float);
        const char* from = source.data;
        for (char *to = target.data, *end = to + vectors * BYTES; to < end; from += BYTES, to += BYTES) {
            prefetch<BYTES>(from), prefetch<BYTES>(to);
            Real v[N];
            Pixels<float, N>::load(from, v);
            pass.apply<REVERSED>(v);
            Pixels<float, N>::store(to, v);
        }
    }

    template <bool REVERSED>
    static GC_LOOP void planar(const LinearPass& __restrict pass, const Run& source, const Run& target, int vectors) {
        const Run from = source, to = target;
        for (ptrdiff_t at = 0; vectors--; at += LANES * sizeof(float)) {
            Real v[3];
            for (int c = 0; c < 3; c++) v[c] = load<float>(from.data + c * from.channel_stride + at);
            pass.apply<REVERSED>(v);
            for (int c = 0; c < 3; c++) store<float>(to.data + c * to.channel_stride + at, v[c]);
        }
    }

    // False if the pixels lie in a way that it has no loop for.
    bool run(const Run& source, const Run& target, int pixels, const Matrix* own) const {
        constexpr ptrdiff_t SIZE = sizeof(float);
        if (own) return LinearPass{*own, bound, reversed}.run(source, target, pixels, nullptr);
        if (pixels % LANES || source.channels != target.channels) return false;
        const bool is_packed = source.is_packed(SIZE) && target.is_packed(SIZE);
        const bool is_planar = source.pixel_stride == SIZE && target.pixel_stride == SIZE && source.channels == 3;
        if (!is_packed && !is_planar) return false;
        const auto loop = !is_packed             ? (reversed ? planar<true> : planar<false>)
                          : source.channels == 3 ? (reversed ? packed<3, true> : packed<3, false>)
                                                 : (reversed ? packed<4, true> : packed<4, false>);
        loop(*this, source, target, pixels / LANES);
        return true;
    }
};

}  // namespace gc

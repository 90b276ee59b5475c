// 16-bit and float pixels on AVX2, where a shuffle is quick only within each half of a vector. So the first
// four pixels are loaded into the low halves and the other four into the high ones.
#ifdef GC_AVX2

namespace gc {

// 16 bytes from `from`, and 16 from as far into the second half of the pixels.
template <int HALF>
GC_FN __m256i load_halves(const char* from) {
    return _mm256_loadu2_m128i((const __m128i*)(from + HALF), (const __m128i*)from);
}

template <int HALF>
GC_FN void store_halves(char* to, __m256i value) {
    _mm256_storeu2_m128i((__m128i*)(to + HALF), (__m128i*)to, value);
}

// In each half, the 16-bit words at these indices, or 0 for NONE.
constexpr int NONE = -1;
template <int... INDEX>
GC_FN __m256i pick_words(__m256i words) {
    return _mm256_shuffle_epi8(words, _mm256_setr_epi16((INDEX * 0x0202 + 0x0100)..., (INDEX * 0x0202 + 0x0100)...));
}

template <>
struct Pixels<uint16_t, 3> {
    // One shuffle both picks a channel and widens it.
    template <int C>
    static GC_FN Real channel(__m256i head, __m256i tail) {
        return to_real(Int(pick_words<C, NONE, C + 3, NONE, NONE, NONE, NONE, NONE>(head) |
                           pick_words<NONE, NONE, NONE, NONE, C + 2, NONE, C + 5, NONE>(tail)));
    }

    static GC_FN void load(const char* from, Real (&v)[3]) {
        const __m256i head = load_halves<24>(from), tail = load_halves<24>(from + 8);
        v[0] = channel<0>(head, tail), v[1] = channel<1>(head, tail), v[2] = channel<2>(head, tail);
    }

    static GC_FN void store(char* to, const Real (&v)[3]) {
        const __m256i rg = words(v[0], v[1]), b = words(v[2], v[2]);
        const __m256i head = pick_words<0, 4, NONE, 1, 5, NONE, 2, 6>(rg) | pick_words<NONE, NONE, 0, NONE, NONE, 1, NONE, NONE>(b);
        const __m256i tail = pick_words<5, NONE, 2, 6, NONE, 3, 7, NONE>(rg) | pick_words<NONE, 1, NONE, NONE, 2, NONE, NONE, 3>(b);
        store_halves<24>(to, head);
        store_halves<24>(to + 8, tail);
    }
};

template <>
struct Pixels<uint16_t, 4> {
    static GC_FN void load(const char* from, Real (&v)[4]) {
        const Real head = Real(load_halves<32>(from)), tail = Real(load_halves<32>(from + 16));
        const Int rg = Int(_mm256_shuffle_ps(head, tail, 0x88)), ba = Int(_mm256_shuffle_ps(head, tail, 0xDD));
        v[0] = to_real(rg & 0xFFFF), v[1] = to_real(rg >> 16 & 0xFFFF);
        v[2] = to_real(ba & 0xFFFF), v[3] = to_real(ba >> 16 & 0xFFFF);
    }

    static GC_FN void store(char* to, const Real (&v)[4]) {
        const __m256i rb = words(v[0], v[2]), ga = words(v[1], v[3]);
        const __m256i rg = _mm256_unpacklo_epi16(rb, ga), ba = _mm256_unpackhi_epi16(rb, ga);
        store_halves<32>(to, _mm256_unpacklo_epi32(rg, ba));
        store_halves<32>(to + 16, _mm256_unpackhi_epi32(rg, ba));
    }
};

// The three vectors hold RGBR, GBRG and BRGB: two blends collect a channel, and a permute sorts it.
// Each of the permutes is its own inverse.
template <>
struct Pixels<float, 3> {
    static GC_FN Real collect(Real ends, Real second, Real third) {
        return _mm256_blend_ps(_mm256_blend_ps(ends, second, 0x22), third, 0x44);
    }

    static GC_FN void sort(Real (&v)[3]) {
        v[0] = _mm256_permute_ps(v[0], _MM_SHUFFLE(1, 2, 3, 0));
        v[1] = _mm256_permute_ps(v[1], _MM_SHUFFLE(2, 3, 0, 1));
        v[2] = _mm256_permute_ps(v[2], _MM_SHUFFLE(3, 0, 1, 2));
    }

    static GC_FN void load(const char* from, Real (&v)[3]) {
        const Real a = Real(load_halves<48>(from)), b = Real(load_halves<48>(from + 16)), c = Real(load_halves<48>(from + 32));
        v[0] = collect(a, c, b), v[1] = collect(b, a, c), v[2] = collect(c, b, a);
        sort(v);
    }

    static GC_FN void store(char* to, Real (&v)[3]) {
        sort(v);
        store_halves<48>(to, __m256i(collect(v[0], v[1], v[2])));
        store_halves<48>(to + 16, __m256i(collect(v[1], v[2], v[0])));
        store_halves<48>(to + 32, __m256i(collect(v[2], v[0], v[1])));
    }
};

template <>
struct Pixels<float, 4> {
    static GC_FN void transpose(Real (&v)[4]) {
        for (int round = 0; round < 2; round++) {
            const Real a = v[0], b = v[1], c = v[2], d = v[3];
            v[0] = _mm256_unpacklo_ps(a, c), v[1] = _mm256_unpackhi_ps(a, c);
            v[2] = _mm256_unpacklo_ps(b, d), v[3] = _mm256_unpackhi_ps(b, d);
        }
    }

    static GC_FN void load(const char* from, Real (&v)[4]) {
        for (int i = 0; i < 4; i++) v[i] = Real(load_halves<64>(from + 16 * i));
        transpose(v);
    }

    static GC_FN void store(char* to, Real (&v)[4]) {
        transpose(v);
        for (int i = 0; i < 4; i++) store_halves<64>(to + 16 * i, __m256i(v[i]));
    }
};

}  // namespace gc
#endif

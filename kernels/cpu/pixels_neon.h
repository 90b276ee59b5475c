// Pixels on NEON, whose loads and stores sort the channels themselves.
#ifdef GC_NEON

namespace gc {

// Four 8-bit pixels are less than an interleaving load takes, so a table lookup picks and widens each channel.
template <int N>
struct Pixels<uint8_t, N, std::enable_if_t<(N > 2)>> {
    static GC_FN void load(const char* from, Real (&v)[N]) {
        uint32_t last = 0;
        if (N == 3) memcpy(&last, from + 8, sizeof last);
        const uint8_t* bytes = (const uint8_t*)from;
        const uint8x16_t pixels = N == 3 ? vcombine_u8(vld1_u8(bytes), vcreate_u8(last)) : vld1q_u8(bytes);
        const Int first = Int{0, N, 2 * N, 3 * N} | ~255;  // an index beyond the table gives 0
        for (int c = 0; c < N; c++) v[c] = to_real(Int(vqtbl1q_u8(pixels, uint8x16_t(first + c))));
    }

    static GC_FN void store(char* to, const Real (&v)[N]) {
        int32x4_t pixels = nearest(v[0]);
        pixels = vsliq_n_s32(pixels, nearest(v[1]), 8);
        pixels = vsliq_n_s32(pixels, nearest(v[2]), 16);
        if constexpr (N == 4) pixels = vsliq_n_s32(pixels, nearest(v[3]), 24);
        else pixels = int32x4_t(vqtbl1q_u8(uint8x16_t(pixels), uint8x16_t{0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14}));
        memcpy(to, &pixels, LANES * N);
    }
};

template <class T, int N>
struct Pixels<T, N, std::enable_if_t<(sizeof(T) == 2 && N > 2)>> {
    static GC_FN auto sorted(const uint16_t* from) {
        if constexpr (N == 3) return vld3_u16(from);
        else return vld4_u16(from);
    }

    static GC_FN void load(const char* from, Real (&v)[N]) {
        const auto words = sorted((const uint16_t*)from);
        for (int c = 0; c < N; c++) v[c] = from_words<T>(words.val[c]);
    }

    static GC_FN void store(char* to, const Real (&v)[N]) {
        const uint16x4_t r = to_words<T>(v[0]), g = to_words<T>(v[1]), b = to_words<T>(v[2]);
        if constexpr (N == 3) vst3_u16((uint16_t*)to, (uint16x4x3_t{{r, g, b}}));
        else vst4_u16((uint16_t*)to, (uint16x4x4_t{{r, g, b, to_words<T>(v[3])}}));
    }
};

template <int N>
struct Pixels<float, N, std::enable_if_t<(N > 2)>> {
    static GC_FN auto sorted(const float* from) {
        if constexpr (N == 3) return vld3q_f32(from);
        else return vld4q_f32(from);
    }

    static GC_FN void load(const char* from, Real (&v)[N]) {
        const auto channels = sorted((const float*)from);
        for (int c = 0; c < N; c++) v[c] = channels.val[c];
    }

    static GC_FN void store(char* to, const Real (&v)[N]) {
        if constexpr (N == 3) vst3q_f32((float*)to, (float32x4x3_t{{v[0], v[1], v[2]}}));
        else vst4q_f32((float*)to, (float32x4x4_t{{v[0], v[1], v[2], v[3]}}));
    }
};

}  // namespace gc
#endif

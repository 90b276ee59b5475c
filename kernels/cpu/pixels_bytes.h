// 8-bit pixels, a vector at a time. Each pixel gets a 32-bit lane of its own, where its channels are
// a shift and a mask away: half the work of widening the samples first and sorting them afterwards.
#if !defined(GC_FLOAT64) && !defined(GC_NEON)

namespace gc {

template <int CHANNELS>
GC_FN Int load_pixels(const char* from) {
    Int pixels;
    if constexpr (CHANNELS == 4) {
        memcpy(&pixels, from, sizeof pixels);
    } else {
#if defined(__AVX512F__)
        const Int spread = {0, 1, 2, 0, 3, 4, 5, 0, 6, 7, 8, 0, 9, 10, 11, 0};
        const __m512i fours = _mm512_permutexvar_epi32(__m512i(spread), _mm512_maskz_loadu_epi32(0x0FFF, from));
        pixels = Int(_mm512_shuffle_epi8(fours, _mm512_set4_epi32(0x0B0A09, 0x080706, 0x050403, 0x020100)));
#elif defined(__AVX2__)
        const Int spread = {0x020100, 0x050403, 0x080706, 0x0B0A09, 0x060504, 0x090807, 0x0C0B0A, 0x0F0E0D};
        const __m256i fours = _mm256_loadu2_m128i((const __m128i*)(from + 8), (const __m128i*)from);
        pixels = Int(_mm256_shuffle_epi8(fours, __m256i(spread)));
#else
        int32_t words[4];
        for (int i = 0; i < 4; i++) memcpy(words + i, from + 3 * i - (i == 3), 4);
        pixels = Int{words[0], words[1], words[2], words[3] >> 8};
#endif
    }
    return pixels;
}

template <int CHANNELS>
GC_FN void store_pixels(char* to, Int pixels) {
    if constexpr (CHANNELS == 4) {
        memcpy(to, &pixels, sizeof pixels);
    } else {
#if defined(__AVX512F__)
        const Int gather = {0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14};
        const __m512i fours = _mm512_shuffle_epi8(__m512i(pixels), _mm512_set4_epi32(0, 0x0E0D0C0A, 0x09080605, 0x04020100));
        _mm512_mask_storeu_epi32(to, 0x0FFF, _mm512_permutexvar_epi32(__m512i(gather), fours));
#else
        for (int i = 0; i < 4; i++) {
            const int32_t word = pixels[i];
            memcpy(to + 3 * i, &word, i == 3 ? 3 : 4);
        }
#endif
    }
}

template <int N>
struct Pixels<uint8_t, N, std::enable_if_t<(N > 2)>> {
    static GC_FN void load(const char* from, Real (&v)[N]) {
        const Int pixels = load_pixels<N>(from);
        for (int c = 0; c < N; c++) v[c] = to_real(pixels >> 8 * c & 255);
    }

    static GC_FN void store(char* to, const Real (&v)[N]) {
#ifdef GC_AVX2
        const __m256i channels = _mm256_packus_epi16(words(v[0], v[1]), words(v[2], v[N - 1]));
        if constexpr (N == 4) {
            const Int sort = {0x0C080400, 0x0D090501, 0x0E0A0602, 0x0F0B0703, 0x0C080400, 0x0D090501, 0x0E0A0602, 0x0F0B0703};
            _mm256_storeu_si256((__m256i*)to, _mm256_shuffle_epi8(channels, __m256i(sort)));
        } else {  // twelve bytes in each half; the second store mends the four that the first has too many
            const Int sort = {0x01080400, 0x06020905, 0x0B07030A, 0, 0x01080400, 0x06020905, 0x0B07030A, 0};
            const __m256i pixels = _mm256_shuffle_epi8(channels, __m256i(sort));
            const __m128i high = _mm256_extracti128_si256(pixels, 1);
            const int32_t last = _mm_extract_epi32(high, 2);
            _mm_storeu_si128((__m128i*)to, _mm256_castsi256_si128(pixels));
            _mm_storel_epi64((__m128i*)(to + 12), high);
            memcpy(to + 20, &last, sizeof last);
        }
#else
        Int pixels = nearest(v[0]);
        for (int c = 1; c < N; c++) pixels |= nearest(v[c]) << 8 * c;
        store_pixels<N>(to, pixels);
#endif
    }
};

#ifdef GC_AVX2
// Pairs of luma, or Cb and Cr. Each pair is one 16-bit word.
template <>
struct Pixels<uint8_t, 2> {
    static GC_FN void load(const char* from, Real (&v)[2]) {
        const Int pairs = Int(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i*)from)));
        v[0] = to_real(pairs & 255), v[1] = to_real(pairs >> 8);
    }

    static GC_FN void store(char* to, const Real (&v)[2]) {
        const __m256i pairs = __m256i(nearest(v[0]) | nearest(v[1]) << 8);
        _mm_storeu_si128((__m128i*)to, _mm_packus_epi32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1)));
    }
};
#endif

}  // namespace gc
#endif

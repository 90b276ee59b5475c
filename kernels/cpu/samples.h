// Moving LANES stored samples to and from a Real.
#include <stdint.h>
#include <string.h>

#include <type_traits>

namespace gc {

struct Half {
    uint16_t bits;
};

template <class To, class From>
GC_FN To bit_cast(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
}

template <class T>
GC_FN Scalar widen(T sample) { return Scalar(sample); }

GC_FN Scalar widen(Half sample) {
    const uint32_t rest = sample.bits & 0x7FFF;
    const float magnitude = rest < 0x0400    ? rest * 0x1p-24f
                            : rest < 0x7C00 ? bit_cast<float>((rest << 13) + (112u << 23))
                                            : bit_cast<float>(rest << 13 | 0x7F800000);
    return sample.bits & 0x8000 ? -magnitude : magnitude;
}

GC_FN Half to_half(float value) {
    const uint32_t sign = bit_cast<uint32_t>(value) >> 16 & 0x8000, rest = bit_cast<uint32_t>(value) & 0x7FFFFFFF;
    const uint32_t half = rest > 0x7F800000    ? 0x7E00
                          : rest >= 0x47800000 ? 0x7C00
                          : rest < 0x38800000  ? bit_cast<uint32_t>(fabsf(value) + 0.5f) & 0x7FF
                                               : (rest - (112u << 23) + 0xFFF + (rest >> 13 & 1)) >> 13;
    return {uint16_t(sign | half)};
}

#if defined(__AVX2__) && !defined(GC_FLOAT64) && !defined(__AVX512F__)
#define GC_AVX2
// In each half, four 16-bit codes of a and then four of b.
GC_FN __m256i words(Real a, Real b) { return _mm256_packus_epi32(__m256i(nearest(a)), __m256i(nearest(b))); }
#endif

#ifdef GC_NEON
// Between Reals and 16-bit integers or half floats.
template <class T>
GC_FN Real from_words(uint16x4_t words) {
    return std::is_integral_v<T> ? vcvtq_f32_u32(vmovl_u16(words)) : vcvt_f32_f16(vreinterpret_f16_u16(words));
}

template <class T>
GC_FN uint16x4_t to_words(Real value) {
    return std::is_integral_v<T> ? vmovn_u32(vcvtnq_u32_f32(value)) : vreinterpret_u16_f16(vcvt_f16_f32(value));
}
#endif

template <class T>
GC_FN Real load(const char* from) {
#if defined(__AVX512F__)
    if constexpr (sizeof(T) == 1) return to_real(Int(_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i*)from))));
    if constexpr (sizeof(T) == 2) {
        const __m256i words = _mm256_loadu_si256((const __m256i*)from);
        return std::is_integral_v<T> ? to_real(Int(_mm512_cvtepu16_epi32(words))) : Real(_mm512_cvtph_ps(words));
    }
#elif defined(__AVX2__)
    if constexpr (sizeof(T) == 1) return to_real(Int(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i*)from))));
    if constexpr (sizeof(T) == 2) {
        const __m128i words = _mm_loadu_si128((const __m128i*)from);
        return std::is_integral_v<T> ? to_real(Int(_mm256_cvtepu16_epi32(words))) : Real(_mm256_cvtph_ps(words));
    }
#elif defined(GC_NEON)
    if constexpr (sizeof(T) == 2) return from_words<T>(vreinterpret_u16_u8(vld1_u8((const uint8_t*)from)));
#endif
    Real value;
    if constexpr (std::is_same_v<T, Scalar>) {
        memcpy(&value, from, sizeof value);
    } else {
        T samples[LANES];
        Scalar lanes[LANES];
        memcpy(samples, from, sizeof samples);
        for (int i = 0; i < LANES; i++) lanes[i] = widen(samples[i]);
        memcpy(&value, lanes, sizeof value);
    }
    return value;
}

// Integers must be in range already. AVX2 packs them with saturation, so there negative values and NaN give 0.
constexpr bool STORES_SATURATE = LANES == 8;

template <class T>
GC_FN void store(char* to, Real value) {
#if defined(__AVX512F__)
    if constexpr (sizeof(T) == 1) return _mm_storeu_si128((__m128i*)to, _mm512_cvtepi32_epi8(__m512i(nearest(value))));
    if constexpr (sizeof(T) == 2)
        return _mm256_storeu_si256((__m256i*)to, std::is_integral_v<T> ? _mm512_cvtepi32_epi16(__m512i(nearest(value)))
                                                                       : _mm512_cvtps_ph(value, 0));
#elif defined(__AVX2__)
    if constexpr (std::is_integral_v<T>) {
        const __m256i codes = __m256i(nearest(value));
        const __m128i words = _mm_packus_epi32(_mm256_castsi256_si128(codes), _mm256_extracti128_si256(codes, 1));
        return sizeof(T) == 1 ? _mm_storel_epi64((__m128i*)to, _mm_packus_epi16(words, words))
                              : _mm_storeu_si128((__m128i*)to, words);
    }
    if constexpr (sizeof(T) == 2) return _mm_storeu_si128((__m128i*)to, _mm256_cvtps_ph(value, 0));
#elif defined(GC_NEON)
    if constexpr (sizeof(T) == 2) return vst1_u8((uint8_t*)to, vreinterpret_u8_u16(to_words<T>(value)));
#endif
    if constexpr (std::is_same_v<T, Scalar>) {
        memcpy(to, &value, sizeof value);
    } else {
        T samples[LANES];
        if constexpr (std::is_integral_v<T>) {
            const auto rounded = nearest(value);
            int32_t codes[LANES];
            memcpy(codes, &rounded, sizeof codes);
            for (int i = 0; i < LANES; i++) samples[i] = T(codes[i]);
        } else {
            Scalar lanes[LANES];
            memcpy(lanes, &value, sizeof lanes);
            for (int i = 0; i < LANES; i++)
                if constexpr (std::is_same_v<T, Half>) samples[i] = to_half(float(lanes[i]));
                else samples[i] = T(lanes[i]);
        }
        memcpy(to, samples, sizeof samples);
    }
}

}  // namespace gc

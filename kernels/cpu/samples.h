// Moving LANES stored samples to and from a Real, and sorting interleaved ones by channel.
#include <stdint.h>
#include <string.h>

#include <type_traits>
#include <utility>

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

// Integers must be in range already.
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

// Lane i of the result is lane PICK(i, ARGUMENT) of a followed by b.
using Pick = int (*)(int, int);

template <Pick PICK, int ARGUMENT, int... I>
GC_FN Real shuffle(Real a, Real b, std::integer_sequence<int, I...>) {
#if defined(GC_FLOAT64)
    return PICK(0, ARGUMENT) ? b : a;
#elif defined(__clang__)
    return __builtin_shufflevector(a, b, PICK(I, ARGUMENT)...);
#else
    return __builtin_shuffle(a, b, Int{std::integral_constant<int, PICK(I, ARGUMENT)>::value...});
#endif
}

template <Pick PICK, int ARGUMENT>
GC_FN Real shuffle(Real a, Real b) { return shuffle<PICK, ARGUMENT>(a, b, std::make_integer_sequence<int, LANES>{}); }

// LANES is no multiple of 3, so in three vectors of RGB a channel never holds the same lane twice:
// two blends collect it and one permute sorts it.
constexpr int blend_where(int i, int remainder) { return i % 3 == remainder ? LANES + i : i; }
constexpr int lane_of_pixel(int pixel, int channel) { return (3 * pixel + channel) % LANES; }
constexpr int pixel_of_lane(int lane, int channel) {
    int pixel = 0;
    while (lane_of_pixel(pixel, channel) != lane) pixel++;
    return pixel;
}
constexpr int remainder_of(int channel, int vector) { return (channel + 2 * vector * LANES) % 3; }

template <int CHANNEL>
GC_FN Real channel_of(const Real (&v)[3]) {
    const Real two = shuffle<blend_where, remainder_of(CHANNEL, 1)>(v[0], v[1]);
    const Real all = shuffle<blend_where, remainder_of(CHANNEL, 2)>(two, v[2]);
    return shuffle<lane_of_pixel, CHANNEL>(all, all);
}

template <int VECTOR>
GC_FN Real vector_of(Real r, Real g, Real b) {
    return shuffle<blend_where, remainder_of(2, VECTOR)>(shuffle<blend_where, remainder_of(1, VECTOR)>(r, g), b);
}

GC_FN void deinterleave(Real (&v)[3]) {
    const Real r = channel_of<0>(v), g = channel_of<1>(v), b = channel_of<2>(v);
    v[0] = r, v[1] = g, v[2] = b;
}

GC_FN void interleave(Real (&v)[3]) {
    const Real r = shuffle<pixel_of_lane, 0>(v[0], v[0]), g = shuffle<pixel_of_lane, 1>(v[1], v[1]),
               b = shuffle<pixel_of_lane, 2>(v[2], v[2]);
    v[0] = vector_of<0>(r, g, b), v[1] = vector_of<1>(r, g, b), v[2] = vector_of<2>(r, g, b);
}

// Four channels take two rounds of unzipping, or of zipping.
constexpr int unzip(int i, int parity) { return 2 * i + parity; }
constexpr int zip(int i, int half) { return (half * LANES + i) / 2 + (half * LANES + i) % 2 * LANES; }

GC_FN void deinterleave(Real (&v)[4]) {
    for (int round = 0; round < 2; round++) {
        const Real a = v[0], b = v[1], c = v[2], d = v[3];
        v[0] = shuffle<unzip, 0>(a, b), v[1] = shuffle<unzip, 0>(c, d);
        v[2] = shuffle<unzip, 1>(a, b), v[3] = shuffle<unzip, 1>(c, d);
    }
}

GC_FN void interleave(Real (&v)[4]) {
    for (int round = 0; round < 2; round++) {
        const Real a = v[0], b = v[1], c = v[2], d = v[3];
        v[0] = shuffle<zip, 0>(a, c), v[1] = shuffle<zip, 1>(a, c);
        v[2] = shuffle<zip, 0>(b, d), v[3] = shuffle<zip, 1>(b, d);
    }
}

}  // namespace gc

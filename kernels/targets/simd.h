// Primitives for float32 on a CPU: LANES pixels at a time, in GCC's and Clang's vector types.
// The compiler's flags pick AVX-512, AVX2, SSE2, NEON, or portable forms.
#include <math.h>
#include <stdint.h>
#ifdef __SSE2__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#define GC_NEON
#endif

#define GC_FN inline __attribute__((always_inline))

namespace gc {

#if defined(__AVX512F__)
constexpr int LANES = 16;
#define GC_X86(name) _mm512_##name
#elif defined(__AVX2__)
constexpr int LANES = 8;
#define GC_X86(name) _mm256_##name
#else
constexpr int LANES = 4;
#ifdef __SSE2__
#define GC_X86(name) _mm_##name
#endif
#endif

using Scalar = float;
typedef float Real __attribute__((vector_size(4 * LANES)));
typedef int32_t Int __attribute__((vector_size(4 * LANES)));
using Mask = Int;

constexpr double PI = 3.141592653589793, LOG_OF_2 = 0.6931471805599453;  // M_PI and M_LN2 are not standard

GC_FN Real splat(Scalar x) { return x - Real{}; }
GC_FN Real to_real(Int x) { return __builtin_convertvector(x, Real); }
GC_FN Int to_int(Real x) { return __builtin_convertvector(x, Int); }
GC_FN Real truncate(Real x) { return to_real(to_int(x)); }
GC_FN Real abs(Real x) { return Real(Int(x) & INT32_MAX); }
GC_FN Real copysign(Real magnitude, Real sign) {
    return Real((Int(magnitude) & INT32_MAX) | (Int(sign) & INT32_MIN));
}

#ifdef GC_X86
GC_FN Real min(Real a, Real b) { return GC_X86(min_ps)(a, b); }
GC_FN Real max(Real a, Real b) { return GC_X86(max_ps)(a, b); }
GC_FN Int nearest(Real x) { return Int(GC_X86(cvtps_epi32)(x)); }
#elif defined(GC_NEON)
GC_FN Real min(Real a, Real b) { return vminnmq_f32(a, b); }
GC_FN Real max(Real a, Real b) { return vmaxnmq_f32(a, b); }
GC_FN Int nearest(Real x) { return vcvtnq_s32_f32(x); }
#else
GC_FN Real min(Real a, Real b) { return a < b ? a : b; }
GC_FN Real max(Real a, Real b) { return a > b ? a : b; }
// Adding 1.5 * 2^23 rounds away the fraction and leaves the integer in the low bits.
GC_FN Int nearest(Real x) { return Int(x + 0x1.8p23f) - 0x4B400000; }
#endif

// NaN stays NaN.
#ifdef GC_NEON
GC_FN Real saturate(Real x, Scalar bound) { return vminq_f32(splat(bound), vmaxq_f32(splat(-bound), x)); }
#else
GC_FN Real saturate(Real x, Scalar bound) { return min(splat(bound), max(splat(-bound), x)); }
#endif

// Whether any lane is at most `limit`; and whether any is at least that.
#if defined(__AVX512F__)
GC_FN bool any_at_most(Real x, Scalar limit) { return _mm512_cmp_ps_mask(x, splat(limit), _CMP_LE_OQ); }
#elif defined(GC_X86)
GC_FN bool any_at_most(Real x, Scalar limit) { return GC_X86(movemask_ps)(Real(x <= limit)); }
#elif defined(GC_NEON)
GC_FN bool any_at_most(Real x, Scalar limit) { return vminnmvq_f32(x) <= limit; }
#else
GC_FN bool any_at_most(Real x, Scalar limit) { return x[0] <= limit || x[1] <= limit || x[2] <= limit || x[3] <= limit; }
#endif
GC_FN bool any_at_least(Real x, Scalar limit) { return any_at_most(-x, -limit); }

// Counts the lanes of masks that are true.
struct Tally {
    Int counts = {};
    GC_FN void add(Mask mask) { counts -= mask; }
    GC_FN int total() const {
        int sum = 0;
        for (int i = 0; i < LANES; i++) sum += counts[i];
        return sum;
    }
};

GC_FN Real gather(const Scalar* table, Int index) {
#if defined(__AVX512F__)
    return _mm512_i32gather_ps(__m512i(index), table, 4);
#elif defined(__AVX2__)
    return _mm256_i32gather_ps(table, __m256i(index), 4);
#else
    return Real{table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}
GC_FN Real look_up(const Scalar* table, Real index) { return gather(table, to_int(index)); }

#if defined(__AVX512F__)
// A 14-bit estimate and one Newton step take a quarter of the time of the exact instructions.
// The argument must be positive and finite.
GC_FN Real rsqrt(Real x) {
    const Real y = _mm512_rsqrt14_ps(x);
    return y + 0.5f * y * (1 - x * y * y);
}
GC_FN Real reciprocal(Real x) {
    const Real y = _mm512_rcp14_ps(x);
    return y + y * (1 - x * y);
}
GC_FN Real sqrt(Real x) {
    const Real y = _mm512_rsqrt14_ps(max(x, splat(1e-37f))), root = x * y;
    return root + 0.5f * y * (x - root * root);
}
#else
#ifdef GC_X86
GC_FN Real sqrt(Real x) { return GC_X86(sqrt_ps)(x); }
#elif defined(GC_NEON)
GC_FN Real sqrt(Real x) { return vsqrtq_f32(x); }
#else
GC_FN Real sqrt(Real x) { return Real{sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])}; }
#endif
GC_FN Real reciprocal(Real x) { return 1 / x; }
GC_FN Real rsqrt(Real x) { return 1 / sqrt(x); }
#endif

// For positive x. With the mantissa m in [sqrt(1/2), sqrt(2)), ln m = 2 atanh((m - 1) / (m + 1));
// the first term left out of that series is below 1e-9.
GC_FN Real log2(Real x) {
    const Int exponent = (Int(x) - 0x3F3504F3) >> 23;
    const Real m = Real(Int(x) - exponent * (1 << 23));
    const Real s = (m - 1) / (m + 1), z = s * s;
    const Real series = 1 + z * (1.0f / 3 + z * (1.0f / 5 + z * (1.0f / 7 + z * (1.0f / 9))));
    return to_real(exponent) + Scalar(2 / LOG_OF_2) * s * series;
}

// Saturates at 2^-126 and 2^127. The first term left out of the Taylor series is below 6e-9.
GC_FN Real exp2(Real x) {
    x = min(max(x, splat(-126)), splat(127));
    const Int whole = nearest(x);
    const Real t = (x - to_real(whole)) * Scalar(LOG_OF_2);
    const Real tail = 1.0f / 24 + t * (1.0f / 120 + t * (1.0f / 720 + t * (1.0f / 5040)));
    return (1 + t * (1 + t * (0.5f + t * (1.0f / 6 + t * tail)))) * Real((whole + 127) << 23);
}

}  // namespace gc

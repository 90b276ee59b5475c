// Primitives for float64, on a CPU or a GPU: one pixel at a time, straight from the maths library.
#ifdef __CUDACC__
#define GC_FN __device__ __forceinline__
#else
#include <math.h>
#define GC_FN inline
#endif

namespace gc {

using Scalar = double;
using Real = double;
using Mask = bool;
constexpr int LANES = 1;

GC_FN Real splat(Scalar x) { return x; }
GC_FN Real abs(Real x) { return ::fabs(x); }
GC_FN Real min(Real a, Real b) { return a < b ? a : b; }
GC_FN Real max(Real a, Real b) { return a > b ? a : b; }
GC_FN Real copysign(Real magnitude, Real sign) { return ::copysign(magnitude, sign); }
GC_FN Real truncate(Real x) { return ::trunc(x); }
GC_FN Real look_up(const Scalar* table, Real index) { return table[int(index)]; }
GC_FN Real saturate(Real x, Scalar bound) { return x > bound ? bound : x < -bound ? -bound : x; }
GC_FN unsigned nearest(Real x) { return unsigned(::rint(x)); }
GC_FN Real exp2(Real x) { return ::exp2(x); }
GC_FN Real log2(Real x) { return ::log2(x); }
GC_FN Real sqrt(Real x) { return ::sqrt(x); }
GC_FN Real rsqrt(Real x) { return 1 / ::sqrt(x); }
GC_FN Real reciprocal(Real x) { return 1 / x; }

// Counts the lanes of masks that are true.
GC_FN bool any_at_most(Real x, Scalar limit) { return x <= limit; }
GC_FN bool any_at_least(Real x, Scalar limit) { return x >= limit; }

struct Tally {
    int count = 0;
    GC_FN void add(Mask mask) { count += mask; }
    GC_FN int total() const { return count; }
};

struct Power {
    Scalar exponent;
    GC_FN Real operator()(Real x) const { return ::pow(x, exponent); }
};

struct CubeRoot {
    GC_FN Real operator()(Real x) const { return ::cbrt(x); }
};

// What series.h approximates for float32.
GC_FN Real small_expm1(Real x) { return ::expm1(x); }
GC_FN Real small_log1p(Real x) { return ::log1p(x); }
#ifdef __CUDACC__
GC_FN Real small_sin(Real x) { return ::sinpi(x * 0.3183098861837907); }  // sin would bring a range reduction
#else
GC_FN Real small_sin(Real x) { return ::sin(x); }
#endif
GC_FN Real hue_bell(Real cosine) {
    const Real width = ::acos(min(max(cosine, -1), 1)) * (57.29577951308232 / 25);
    return ::exp(-width * width);
}

}  // namespace gc

// Primitives for float32 on a GPU: one pixel per thread, on the special function unit.
//
// Every file in targets/ supplies the same names, and the formulas are written in those alone.
// `Real` is one value per pixel in flight and `Scalar` is a parameter. min(a, b) and max(a, b)
// give b when a is NaN. NVRTC has no standard library, so nothing is included.

namespace gc {

#define GC_FN __device__ __forceinline__

using Scalar = float;
using Real = float;
using Mask = bool;

// The PTX ISA bounds these near 2^-22, relative (absolute for a logarithm near 1).
#define GC_APPROXIMATE(name, instruction)                       \
    GC_FN Real name(Real x) {                                   \
        asm(instruction ".approx.ftz.f32 %0, %0;" : "+f"(x));   \
        return x;                                               \
    }
GC_APPROXIMATE(exp2, "ex2")
GC_APPROXIMATE(log2, "lg2")
GC_APPROXIMATE(sqrt, "sqrt")
GC_APPROXIMATE(rsqrt, "rsqrt")
GC_APPROXIMATE(reciprocal, "rcp")

GC_FN Real splat(Scalar x) { return x; }
GC_FN Real abs(Real x) { return fabsf(x); }
GC_FN Real min(Real a, Real b) { return fminf(a, b); }
GC_FN Real max(Real a, Real b) { return fmaxf(a, b); }
GC_FN Real copysign(Real magnitude, Real sign) { return copysignf(magnitude, sign); }
GC_FN Real truncate(Real x) { return truncf(x); }
GC_FN Real look_up(const Scalar* table, Real index) { return table[int(index)]; }
GC_FN Real saturate(Real x, Scalar bound) { return x > bound ? bound : x < -bound ? -bound : x; }
GC_FN unsigned nearest(Real x) { return __float2uint_rn(x); }

struct Power {
    Scalar exponent;
    GC_FN Real operator()(Real x) const { return exp2(exponent * log2(x)); }
};

struct CubeRoot {
    GC_FN Real operator()(Real x) const { return Power{1.0f / 3}(x); }
};

}  // namespace gc

// Short series for the float32 targets, each good over the range that the formulas use.
// `tools/approximations.py` derives the fitted coefficients and prints every bound.

namespace gc {

// e^x - 1 for -0.2 <= x <= 0.01, within 1e-8.
GC_FN Real small_expm1(Real x) {
    const Real tail = 1.0f / 24 + x * (1.0f / 120 + x * (1.0f / 720));
    return x + x * x * (0.5f + x * (1.0f / 6 + x * tail));
}

// ln(1 + x) for -0.17 <= x <= 0.01, within 1e-9.
GC_FN Real small_log1p(Real x) {
    const Real s = x * reciprocal(2 + x), z = s * s;
    return s * (2 + z * (2.0f / 3 + z * (2.0f / 5 + z * (2.0f / 7))));
}

// sin x for 0 <= x <= pi / 3, within 5e-8.
GC_FN Real small_sin(Real x) {
    const Real z = x * x;
    return x * (1 + z * (-1.0f / 6 + z * (1.0f / 120 + z * (-1.0f / 5040 + z * (1.0f / 362880)))));
}

// exp(-(angle / 25 degrees)^2) from the angle's cosine, within 1e-7. It is the eighth power of a
// polynomial, which spares CIEDE2000 an arctangent and an exponential.
GC_FN Real hue_bell(Real cosine) {
    const Real v = min(1 - cosine, splat(1.2f));
    const Real tail = 0.0170230298f + v * (-0.000972761419f + v * 2.60259917e-05f);
    Real bell = 1 + v * (-1.31312254f + v * (0.643291641f + v * (-0.148346652f + v * tail)));
    bell *= bell;
    bell *= bell;
    return bell * bell;
}

}  // namespace gc

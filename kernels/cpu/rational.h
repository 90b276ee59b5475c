// A PowerCurve as a ratio of polynomials, for passes that end in integers. It needs no table or wide permute,
// and the division runs on a port of its own. gpucat/backends/rational.py fits it, and checks the fit.
#ifndef GC_FLOAT64

namespace gc {

// Floats that are not negative are ordered as their bits are. On AVX2, integers leave the multipliers free.
GC_FN Real lesser(Real a, Real b) { return LANES == 8 ? Real(Int(a) < Int(b) ? Int(a) : Int(b)) : min(a, b); }

template <int P, int Q>
struct Rational {
    Scalars<P + 1> numerator;  // lowest power first
    Scalars<Q> denominator;    // without its highest term, which is 1
    Scalar knee, slope, peak;

    explicit Rational(Record& r)
        : numerator(r.array<P + 1>("numerator")), denominator(r.array<Q>("denominator")),
          knee(r("knee")), slope(r("slope")), peak(r("peak")) {}

    // The chain of one evaluation is longer than the processor looks ahead, so several go in lockstep.
    static constexpr int LOCKSTEP = 2;

    template <int N>
    GC_FN void ratio(Real (&x)[N]) const {
        Real p[N], q[N];
        for (int k = 0; k < N; k++) p[k] = splat(numerator[P]), q[k] = x[k] + denominator[Q - 1];
        for (int i = P - 1; i >= 0; i--) {
            for (int k = 0; k < N; k++) p[k] = p[k] * x[k] + numerator[i];
            for (int k = 0; k < N && i < Q - 1; k++) q[k] = q[k] * x[k] + denominator[i];
        }
        for (int k = 0; k < N; k++) x[k] = p[k] / q[k];
    }
};

// From 16-bit codes, whose scale is folded into the coefficients.
struct RationalDecode : Rational<5, 3> {
    using Rational::Rational;

    GC_FN Real argument(Real code) const { return code; }
    GC_FN Real result(Real code, Real ratio) const { return Int(code) > Int(splat(knee)) ? ratio : slope * code; }
};

// The encoders give codes, and clip to 0..peak. NaN becomes black.
struct RationalEncode : Rational<6, 6> {
    using Rational::Rational;

    GC_FN Real argument(Real x) const { return lesser(max(x, splat(knee)), splat(peak)); }

    // The curve is concave, so the toe needs no select.
    GC_FN Real result(Real x, Real ratio) const { return min(ratio, slope * (STORES_SATURATE ? x : max(x, splat(0)))); }
};

// For a curve that is vertical at black. Its knee is light that still rounds to code 0.
struct RootEncode : Rational<6, 6> {
    using Rational::Rational;

    GC_FN Real argument(Real x) const { return sqrt(lesser(max(x, splat(knee)), splat(peak))); }
    GC_FN Real result(Real, Real ratio) const { return ratio; }
};

// The same for 8-bit video. x86 bounds its estimate of a root at 1.5 * 2^-12, which is 0.08 of a code here.
struct RoughRootEncode : Rational<4, 3> {
    using Rational::Rational;
    static constexpr int LOCKSTEP = 4;

    GC_FN Real argument(Real x) const {
        x = lesser(max(x, splat(knee)), splat(peak));
#if defined(GC_X86) && !defined(__AVX512F__)
        return x * GC_X86(rsqrt_ps)(x);
#else
        return sqrt(x);
#endif
    }
    GC_FN Real result(Real, Real ratio) const { return ratio; }
};

// A pure gamma on a signal that is within 0..1 already.
struct SquareDecode : Rational<3, 3> {
    using Rational::Rational;
    static constexpr int LOCKSTEP = 4;

    GC_FN Real argument(Real x) const { return x; }
    GC_FN Real result(Real x, Real ratio) const { return x * x * ratio; }
};

template <int N, class Fit>
GC_FN void evaluate(const Fit& fit, Real* values) {
    Real x[N];
    for (int k = 0; k < N; k++) x[k] = fit.argument(values[k]);
    fit.ratio(x);
    for (int k = 0; k < N; k++) values[k] = fit.result(values[k], x[k]);
}

template <class Fit>
GC_LOOP void map_fitted(const Fit& __restrict fit, Real* __restrict values, int vectors) {
    constexpr int LOCKSTEP = Fit::LOCKSTEP;
    int i = 0;
    for (; i + LOCKSTEP <= vectors; i += LOCKSTEP) evaluate<LOCKSTEP>(fit, values + i);
    for (; i < vectors; i++) evaluate<1>(fit, values + i);
}

}  // namespace gc
#endif

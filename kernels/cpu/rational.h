// Curves as ratios of polynomials, for passes that end in integers. They need no table or wide permute, and the
// division runs on a port of its own. gpucat/backends/rational.py fits them, and checks each fit.
#ifndef GC_FLOAT64

namespace gc {

// Floats that are not negative are ordered as their bits are. On AVX2, integers leave the multipliers free.
GC_FN Real lesser(Real a, Real b) { return LANES == 8 ? Real(Int(a) < Int(b) ? Int(a) : Int(b)) : min(a, b); }

// For positive x, within ROUGH_ROOT_ERROR of rational.py.
GC_FN Real rough_sqrt(Real x) {
#if defined(__AVX512F__)
    return x * _mm512_rsqrt14_ps(x);
#elif defined(GC_X86)
    return x * GC_X86(rsqrt_ps)(x);
#else
    return sqrt(x);
#endif
}

template <int P, int Q, int TOE = 0, int AT_ONCE = 4>
struct Rational {
    Scalars<P + 1> numerator;  // lowest power first
    Scalar denominator[Q + 1] = {};  // without its highest term, which is 1
    Scalar knee, peak, toe[TOE + 1];

    explicit Rational(Record& r) : numerator(r.array<P + 1>("numerator")), knee(r("knee")), peak(r("peak")) {
        r.fill("denominator", denominator, Q), r.fill("toe", toe, TOE);
    }

    // The chain of one evaluation is longer than the processor looks ahead, so several go in lockstep.
    static constexpr int LOCKSTEP = AT_ONCE;
    static constexpr bool HAS_BENT_TOE = TOE > 1;

    template <int N>
    GC_FN void ratio(Real (&x)[N]) const {
        Real p[N], q[N];
        for (int k = 0; k < N; k++) p[k] = splat(numerator[P]), q[k] = x[k] + denominator[Q ? Q - 1 : 0];
        for (int i = P - 1; i >= 0; i--) {
            for (int k = 0; k < N; k++) p[k] = p[k] * x[k] + numerator[i];
            for (int k = 0; k < N && i < Q - 1; k++) q[k] = q[k] * x[k] + denominator[i];
        }
        for (int k = 0; k < N; k++) x[k] = Q ? p[k] / q[k] : p[k];
    }

    // NaN becomes the knee.
    GC_FN Real held(Real x) const { return lesser(max(x, splat(knee)), splat(peak)); }
    GC_FN Real argument(Real x) const { return x; }
    GC_FN Real result(Real, Real ratio) const { return ratio; }
};

// From 16-bit codes, whose scale is folded into the coefficients.
struct Decode : Rational<5, 3, 1, 2> {
    using Rational::Rational;
    GC_FN Real result(Real code, Real ratio) const { return Int(code) > Int(splat(knee)) ? ratio : toe[0] * code; }
};

// The decoders of video take a signal that is within 0..1 already.
struct PolynomialDecode : Rational<5, 0, 1> {
    using Rational::Rational;
    GC_FN Real argument(Real x) const { return max(x, splat(knee)); }
    GC_FN Real result(Real x, Real ratio) const { return toe[0] * x + ratio; }
};

struct SquareDecode : Rational<3, 3> {
    using Rational::Rational;
    GC_FN Real result(Real x, Real ratio) const { return x * x * ratio; }
};

struct TonedDecode : Rational<4, 4> {
    using Rational::Rational;
    GC_FN Real result(Real x, Real ratio) const { return x * ratio; }
};

struct FourthPowerDecode : Rational<5, 4> {
    using Rational::Rational;
    GC_FN Real argument(Real x) const { return sqrt(x); }
    GC_FN Real result(Real, Real ratio) const { return (ratio * ratio) * (ratio * ratio); }
};

// The encoders clip to 0..peak, and NaN becomes black. With STORED, the result goes straight to a store.
template <class Ratio, bool STORED>
struct StraightToeEncode : Ratio {
    using Ratio::Ratio;
    GC_FN Real argument(Real x) const { return this->held(x); }

    // The curve is concave, so the toe needs no select.
    GC_FN Real result(Real x, Real ratio) const {
        return min(ratio, this->toe[0] * (STORED && STORES_SATURATE ? x : max(x, splat(0))));
    }
};

// After a tone curve, the toe is bent. Few samples lie in it, so `evaluate` looks for them first.
template <int P, int Q, int TOE, int AT_ONCE>
struct BentToeEncode : Rational<P, Q, TOE, AT_ONCE> {
    using Rational<P, Q, TOE, AT_ONCE>::Rational;
    GC_FN Real argument(Real x) const { return this->held(x); }

    GC_FN Real with_toe(Real x, Real ratio) const {
        const Real low = max(x, splat(1e-20f)), root = rough_sqrt(low);
        Real sum = splat(this->toe[TOE - 1]);
        for (int i = TOE - 2; i >= 0; i--) sum = sum * root + this->toe[i];
        return x > this->knee ? ratio : low * sum;
    }
};

// For curves that are vertical at black. Their knee is light that still rounds to code 0.
struct RootEncode : Rational<6, 6, 0, 2> {
    using Rational::Rational;
    GC_FN Real argument(Real x) const { return sqrt(held(x)); }
};

template <int P, int Q>
struct RoughRootEncode : Rational<P, Q> {
    using Rational<P, Q>::Rational;
    GC_FN Real argument(Real x) const { return rough_sqrt(this->held(x)); }
};

struct FourthRootEncode : Rational<4, 4> {
    using Rational::Rational;
    GC_FN Real argument(Real x) const { return sqrt(sqrt(held(x))); }
};

template <int N, class Fit>
GC_FN void evaluate(const Fit& fit, Real* values) {
    Real x[N];
    for (int k = 0; k < N; k++) x[k] = fit.argument(values[k]);
    if constexpr (Fit::HAS_BENT_TOE) {
        Real least = x[0];
        for (int k = 1; k < N; k++) least = lesser(least, x[k]);
        fit.ratio(x);
        if (any_at_most(least, fit.knee))
            for (int k = 0; k < N; k++) x[k] = fit.with_toe(values[k], x[k]);
    } else {
        fit.ratio(x);
    }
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

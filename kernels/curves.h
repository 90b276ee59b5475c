// Transfer curves, for non-negative values. Each has a record in gpucat/colorimetry/records.py, and a
// float64 twin in curves.py there.

namespace gc {

// A field of several numbers.
template <int N>
struct Scalars {
    Scalar values[N];

    GC_FN Scalar operator[](int i) const { return values[i]; }
};

struct Identity {
    GC_FN Real operator()(Real x) const { return x; }
};

// A power with a straight toe. The form is its own inverse's, so it both decodes and encodes.
struct PowerCurve {
    Power power;
    Scalar scale, shift, gain, offset, knee, slope, intercept;

    GC_FN Real operator()(Real x) const {
        const Real upper = gain * power(scale * x + shift) + offset;
        return x > knee ? upper : slope * x + intercept;  // NaN takes the toe, which keeps it
    }
};

// SMPTE ST 2084. As printed it subtracts nearly equal numbers and loses 5e-5 in float32, so both
// directions work with u = 1 - E^(1/m2), using 1 - c1 = c2 - c3.
namespace pq {
constexpr Scalar M1 = 2610.0 / 16384, M2 = 2523.0 / 32, C3 = 2392.0 / 128, GAP = 21.0 / 128;
}
constexpr Scalar LN2 = 0.6931471805599453;

struct PqDecode {
    Scalar peak;

    GC_FN Real operator()(Real x) const {
        const Real signal = min(max(x, splat(5e-7)), splat(1.5));  // the curve has a pole near 2
        const Real u = -small_expm1(log2(signal) * (LN2 / pq::M2));
        const Real ratio = (pq::GAP - u) * reciprocal(pq::GAP + pq::C3 * u);
        return (x > 0) & (ratio > 0) ? peak * exp2(log2(ratio) * (1 / pq::M1)) : 0 * x;
    }
};

struct PqEncode {
    Scalar per_peak;

    GC_FN Real operator()(Real x) const {
        const Real y = exp2(log2(x * per_peak) * pq::M1);
        const Real u = pq::GAP * (1 - y) * reciprocal(1 + pq::C3 * y);
        return x > 0 ? exp2(small_log1p(-u) * (pq::M2 / LN2)) : x;
    }
};

// ITU-R BT.2100's hybrid log-gamma, to and from scene light.
namespace hlg {
constexpr Scalar A = 0.17883277, B = 1 - 4 * 0.17883277, C = 0.559910729529562;
}

struct HlgDecode {
    Scalar peak;

    GC_FN Real operator()(Real x) const {
        const Real upper = exp2((x - hlg::C) * (1 / (hlg::A * LN2))) + hlg::B;
        return (x > 0.5f ? upper : 4 * x * x) * (peak * Scalar(1.0 / 12));
    }
};

struct HlgEncode {
    Scalar per_peak;

    GC_FN Real operator()(Real x) const {
        const Real e = x * (12 * per_peak);
        return e > 1 ? (hlg::A * LN2) * log2(e - hlg::B) + hlg::C : 0.5f * sqrt(e);
    }
};

// A logarithm with a straight toe, as ACEScct has. The toe runs on below zero, so these are not mirrored.
struct LogDecode {
    Scalar scale, shift, knee, slope, intercept;

    GC_FN Real operator()(Real x) const { return x > knee ? exp2(scale * x + shift) : slope * x + intercept; }
};

struct LogEncode {
    Scalar gain, offset, knee, slope, intercept;

    GC_FN Real operator()(Real x) const { return x > knee ? gain * log2(x) + offset : slope * x + intercept; }
};

// A camera's S-curve on linear light, through 0 and 1. Light beyond 1 passes unchanged.
struct Tone {
    Power contrast;
    Scalar shoulder;

    GC_FN Real operator()(Real x) const {
        const Real steeper = contrast(max(x, splat(1e-18)));
        return (x > 1e-18f) & (x < 1) ? (1 + shoulder) * steeper * reciprocal(1 + shoulder * steeper) : x;
    }
};

struct Untone {
    Power per_contrast;
    Scalar shoulder;

    GC_FN Real operator()(Real x) const {
        const Real flatter = per_contrast(max(x * reciprocal(1 + shoulder * (1 - min(x, splat(1)))), splat(1e-18)));
        return (x > 1e-17f) & (x < 1) ? flatter : x;
    }
};

// Evenly spaced samples that never fall, joined by straight lines; the last line runs on past 1.
struct TableDecode {
    const Scalar* table;
    Scalar segments;

    GC_FN Real operator()(Real x) const {
        const Real position = x * segments, index = truncate(min(position, splat(segments - 1)));
        const Real low = look_up(table, index), high = look_up(table, index + 1);
        return low + (position - index) * (high - low);
    }
};

// Its exact inverse, by bisection.
struct TableEncode {
    const Scalar* table;
    Scalar segments, first_step;

    GC_FN Real operator()(Real x) const {
        Real index = splat(0);
        for (Scalar step = first_step; step >= 1; step *= 0.5f) {
            const Real probe = min(index + step, splat(segments - 1));
            index = look_up(table, probe) < x ? probe : index;
        }
        const Real low = look_up(table, index), high = look_up(table, index + 1);
        const Real along = high > low ? (x - low) * reciprocal(high - low) : 0 * x;
        return (index + (along < 0 ? splat(0) : along)) * reciprocal(splat(segments));
    }
};

// Any curve, mirrored for negative values and kept finite.
template <class Curve>
GC_FN Real mirrored(const Curve& curve, Real x, Scalar bound) {
    return copysign(saturate(curve(abs(x)), bound), x);
}
GC_FN Real mirrored(const Identity&, Real x, Scalar bound) { return saturate(x, bound); }
GC_FN Real mirrored(const LogDecode& curve, Real x, Scalar bound) { return saturate(curve(x), bound); }
GC_FN Real mirrored(const LogEncode& curve, Real x, Scalar bound) { return saturate(curve(x), bound); }

// Any curve, on light that is first clipped to what integers hold. NaN becomes black.
template <class Curve>
GC_FN Real clipped(const Curve& curve, Real x, Scalar peak) {
    return curve(min(max(x, splat(0)), splat(peak)));
}

}  // namespace gc

// Chromatic adaptation of linear light. Each step has a record in gpucat/colorimetry/records.py.

namespace gc {

struct Color {
    Real r, g, b;
};

struct Matrix {
    Scalars<9> entries;

    GC_FN Color operator()(Color c) const {
        const Scalars<9>& m = entries;
        return {m[0] * c.r + m[1] * c.g + m[2] * c.b,
                m[3] * c.r + m[4] * c.g + m[5] * c.b,
                m[6] * c.r + m[7] * c.g + m[8] * c.b};
    }
};

// Between Y'CbCr codes and R'G'B' from 0 to 1.
struct Affine {
    Matrix entries;
    Scalars<3> offset;

    GC_FN Color operator()(Color c) const {
        const Color product = entries(c);
        return {product.r + offset[0], product.g + offset[1], product.b + offset[2]};
    }
};

#ifdef __CUDACC__
// Von Kries's gains for whites that are on the GPU already. Equal whites give `unadapted` exactly.
struct Gains {
    Scalars<9> unadapted;
    Matrix sensors;
    Scalars<9> before, after;
    Scalar degree;

    GC_FN Color responses(Real x, Real y) const { return sensors({x / y, 1, (1 - x - y) / y}); }

    GC_FN Matrix operator()(Real source_x, Real source_y, Real target_x, Real target_y) const {
        const Color start = responses(source_x, source_y), end = responses(target_x, target_y);
        const Real rise[] = {(end.r - start.r) / start.r, (end.g - start.g) / start.g, (end.b - start.b) / start.b};
        Matrix matrix{unadapted};
        for (int entry = 0; entry < 9; entry++)
            for (int k = 0; k < 3; k++)
                matrix.entries.values[entry] += after[entry / 3 * 3 + k] * (degree * rise[k]) * before[3 * k + entry % 3];
        return matrix;
    }
};
#endif

// Lam's blue term, B' = Y (B / Y)^p, on Bradford's cone responses. Written B' = B w^(1 - p) with
// w = Y / |B|, it keeps B's sign. Holding w above `floor` keeps it finite, continuous and
// one-to-one where Y is zero or negative.
constexpr Scalar TINY = sizeof(Scalar) == 4 ? 1e-30 : 1e-290, W_CEILING = 1e18;

struct BluePower {
    Power gain;  // w^(1 - p)
    Scalar floor;
    Scalars<3> luminance;

    GC_FN Color operator()(Color c) const {
        const Real y = luminance[0] * c.r + luminance[1] * c.g + luminance[2] * c.b;
        const Real w = y * reciprocal(max(abs(c.b), splat(TINY)));
        return {c.r, c.g, c.b * gain(min(max(w, splat(floor)), splat(W_CEILING)))};
    }
};

// The exact inverse. Y holds a share k of the unknown B, so w solves w - k = z w^(1 - p), where z
// is the rest of Y over |B'|. Newton's method starts from the root for k = 0.
struct BlueRoot {
    Power gain, start;  // w^(1 - p) and z^(1 / p)
    Scalar floor;
    Scalars<3> luminance;
    Scalar exponent, floor_loss;  // 1 - p and floor^(p - 1)

    GC_FN Color operator()(Color c) const {
        const Real k = copysign(splat(luminance[2]), c.b);
        Real z = (luminance[0] * c.r + luminance[1] * c.g) * reciprocal(max(abs(c.b), splat(TINY)));
        z = min(max(z, (floor - k) * floor_loss), splat(sizeof(Scalar) == 4 ? 1e10 : W_CEILING));
        Real w = max(start(max(z, splat(1e-9))) + k, splat(floor));
        for (int step = 0; step < (sizeof(Scalar) == 4 ? 4 : 7); step++) {
            const Real rest = z * gain(w);
            w = max(w - w * ((w - k - rest) * reciprocal(w - exponent * rest)), splat(floor));
        }
        return {c.r, c.g, c.b * reciprocal(gain(w))};
    }
};

// A channel at its clipping level was at least that bright, so it is raised towards neutral, fading in
// from `knee`: green to the strongest channel, and red and blue no further than green, which would
// leave a magenta fringe. No channel rises by more than the share `most_rise`, which vanishes with the cast.
struct Highlights {
    Scalars<3> neutral, per_neutral;
    Scalar knee, per_width, most_rise;

    GC_FN Real restore(Real x, Real gray) const {
        const Real t = min(max((x - knee) * per_width, splat(0)), splat(1));
        return x + max(min(t * t * (gray - x), most_rise * x), splat(0));
    }

    GC_FN Color operator()(Color c) const {
        const Real level = max(max(c.r * per_neutral[0], c.g * per_neutral[1]), c.b * per_neutral[2]);
        const Real green = restore(c.g, level * neutral[1]), reached = green * per_neutral[1];
        return {restore(c.r, reached * neutral[0]), green, restore(c.b, reached * neutral[2])};
    }
};

// The light that still rounds to a code of the output.
struct Gamut {
    Scalar low, high;

    GC_FN Mask excludes(Color c) const {
        return (max(max(c.r, c.g), c.b) > high) | (min(min(c.r, c.g), c.b) < low);
    }
};

}  // namespace gc

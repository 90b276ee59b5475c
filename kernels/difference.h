// CIELAB and colour differences. The first colour is the standard.

namespace gc {

struct Lab {
    Real l, a, b;
};

// CIE 15, from linear RGB. CIEDE2000 takes the root of a chroma, so rounding noise in a grey's a* and b*
// would grow a thousandfold. They are therefore made from differences of channels, which are exact there.
struct ToLab {
    Matrix to_xyz;
    Scalars<3> x_less_y, z_less_y;
    CubeRoot cube_root;

    static constexpr Scalar TOE = 216.0 / 24389, SLOPE = 841.0 / 108;

    GC_FN Real f(Real t) const { return t > TOE ? cube_root(t) : SLOPE * t + Scalar(4.0 / 29); }

    // f(t) - f(y), by p^3 - q^3 = (p - q) (p^2 + p q + q^2) where both are cube roots.
    GC_FN Real f_less_fy(Real t, Real y, Real fy, const Scalars<3>& row, Color c) const {
        const Real ft = f(t), step = row[0] * (c.r - c.g) + row[1] * c.g + row[2] * (c.b - c.g);
        const Real across_the_toe = step == 0 ? step : ft - fy;
        const Real above = step * reciprocal(ft * (ft + fy) + fy * fy);
        return min(t, y) > TOE ? above : max(t, y) > TOE ? across_the_toe : SLOPE * step;
    }

    GC_FN Color operator()(Color c) const {
        const Color xyz = to_xyz(c);
        const Real fy = f(xyz.g);
        return {116 * fy - 16, 500 * f_less_fy(xyz.r, xyz.g, fy, x_less_y, c), -200 * f_less_fy(xyz.b, xyz.g, fy, z_less_y, c)};
    }
};

GC_FN Real square(Real x) { return x * x; }
GC_FN Real chroma(Lab c) { return sqrt(c.a * c.a + c.b * c.b); }

// Rounding can leave this a little below zero for near-equal colours.
GC_FN Real squared_hue_difference(Lab p, Lab q, Real dc) {
    return max(square(q.a - p.a) + square(q.b - p.b) - dc * dc, splat(0));
}

// Each formula gives the square of its difference. Weights are the reciprocals of kL, kC and kH.
struct Weights {
    Scalar l, c, h;
};

struct Cie76 {
    GC_FN Real operator()(Lab p, Lab q) const {
        return square(q.l - p.l) + square(q.a - p.a) + square(q.b - p.b);
    }
};

struct Cie94 {
    Weights weight;
    Scalar k1, k2;

    GC_FN Real operator()(Lab p, Lab q) const {
        const Real c = chroma(p), dc = chroma(q) - c;
        return square((q.l - p.l) * weight.l) + square(dc * weight.c * reciprocal(1 + k1 * c)) +
               squared_hue_difference(p, q, dc) * square(weight.h * reciprocal(1 + k2 * c));
    }
};

// A hue as a unit vector. Adding angles is complex multiplication, so no formula here needs
// trigonometry.
struct Hue {
    Real cos, sin;

    GC_FN Hue operator+(Hue h) const { return {cos * h.cos - sin * h.sin, sin * h.cos + cos * h.sin}; }
    GC_FN Real cos_from(Scalar c, Scalar s) const { return cos * c + sin * s; }  // cos(hue - angle)
};

// The cosine and sine of each angle that the formulas name, in degrees.
#define GC_DEG_30 0.8660254037844387, 0.5
#define GC_DEG_63 0.4539904997395468, 0.8910065241883678
#define GC_DEG_192 -0.9781476007338057, -0.20791169081775934
#define GC_DEG_254_5 -0.26723837607825685, -0.963630453208623
#define GC_DEG_275 0.08715574274765817, -0.9961946980917455
#define GC_DEG_325 0.8191520442889918, -0.573576436351046
#define GC_DEG_354 0.9945218953682733, -0.10452846326765347

struct Cmc {
    Weights weight;

    GC_FN Real operator()(Lab p, Lab q) const {
        const Real c = chroma(p), dc = chroma(q) - c, per_c = reciprocal(c + TINY);
        const Hue h{p.a * per_c, p.b * per_c};
        // Hues from 164 to 345 degrees are those within 90.5 of 254.5.
        const Real t = h.cos_from(GC_DEG_254_5) >= Scalar(-0.008726535498373935)
                           ? Scalar(0.56) + Scalar(0.2) * abs(h.cos_from(GC_DEG_192))
                           : Scalar(0.36) + Scalar(0.4) * abs(h.cos_from(GC_DEG_325));
        const Real f = c * c * rsqrt(square(c * c) + 1900);
        const Real sl = p.l < 16 ? splat(0.511)
                                 : Scalar(0.040975) * p.l * reciprocal(1 + Scalar(0.01765) * p.l);
        const Real sc = Scalar(0.0638) * c * reciprocal(1 + Scalar(0.0131) * c) + Scalar(0.638);
        const Real sh = sc * (f * t + 1 - f);
        return square((q.l - p.l) * weight.l * reciprocal(sl)) + square(dc * weight.c * reciprocal(sc)) +
               squared_hue_difference(p, q, dc) * square(weight.h * reciprocal(sh));
    }
};

// Equation numbers are those of Sharma, Wu and Dalal (2005).
struct Ciede2000 {
    Weights weight;

    // sqrt(C^7 / (C^7 + 25^7)), which is 1 to every digit long before C^7 overflows.
    static GC_FN Real saturation(Real c) {
        const Real x = min(max(c * Scalar(0.04), splat(1e-4)), splat(300)), x7 = square(x * x * x) * x;
        return x7 * rsqrt(x7 * x7 + x7);
    }

    GC_FN Real operator()(Lab p, Lab q) const {
        const Real stretch = 1.5f - 0.5f * saturation(0.5f * (chroma(p) + chroma(q)));  // (2)-(4)
        const Real a1 = stretch * p.a, a2 = stretch * q.a;                              // (5)
        const Real cc1 = a1 * a1 + p.b * p.b, cc2 = a2 * a2 + q.b * q.b;
        const Real per_c1 = rsqrt(cc1 + TINY), per_c2 = rsqrt(cc2 + TINY);
        const Real c1 = cc1 * per_c1, c2 = cc2 * per_c2, c = 0.5f * (c1 + c2);          // (6), (13)
        const Hue h1{a1 * per_c1, p.b * per_c1}, h2{a2 * per_c2, q.b * per_c2};         // (7)

        // The sign of the hue step (10). Comparing the two products, where subtracting them could
        // fuse into one rounding, makes opposite hues an exact tie; it goes by the smaller angle.
        const Real left = p.a * q.b, right = q.a * p.b, tie = p.b == 0 ? p.a : p.b;
        const Real turn = left > right ? splat(1) : left < right ? splat(-1) : copysign(splat(1), tie);
        const Real dx = h2.cos - h1.cos, dy = h2.sin - h1.sin;

        // The mean hue (14) lies along h1 + h2, which vanishes for opposite hues, and at right
        // angles to h2 - h1, which vanishes for equal ones. The two together never do.
        const Real x = h1.cos + h2.cos + turn * dy, y = h1.sin + h2.sin - turn * dx;
        const Real per_length = rsqrt(x * x + y * y + TINY);
        const Hue h{x * per_length, y * per_length}, twice = h + h;
        const Real t = 1 - Scalar(0.17) * h.cos_from(GC_DEG_30) + Scalar(0.24) * twice.cos +  // (15)
                       Scalar(0.32) * (twice + h).cos_from(GC_DEG_354) -
                       Scalar(0.2) * (twice + twice).cos_from(GC_DEG_63);

        // (16) does not wrap around: the bell stops at 360 degrees. Below 180 it is under 6e-7.
        const Real bell = (h.sin >= 0) & (h.cos > 0) ? splat(0) : hue_bell(h.cos_from(GC_DEG_275));
        const Real rt = -2 * saturation(c) * small_sin(Scalar(1.0471975511965976) * bell);  // (17), (21)

        const Real ll = square(0.5f * (p.l + q.l) - 50);
        const Real sl = 1 + Scalar(0.015) * ll * rsqrt(20 + ll);                        // (18)
        const Real sc = 1 + Scalar(0.045) * c, sh = 1 + Scalar(0.015) * c * t;          // (19), (20)
        const Real dl = (q.l - p.l) * weight.l * reciprocal(sl);
        const Real dc = (c2 - c1) * weight.c * reciprocal(sc);
        const Real dh = turn * sqrt(c1 * c2 * (dx * dx + dy * dy)) * weight.h * reciprocal(sh);  // (11)
        return dl * dl + dc * dc + dh * dh + rt * dc * dh;                              // (22)
    }
};

// Equal colours give exactly 0, however the compiler fuses the arithmetic.
template <class Formula>
GC_FN Real difference(const Formula& formula, Color p, Color q) {
    const Real distance = sqrt(formula(Lab{p.r, p.g, p.b}, Lab{q.r, q.g, q.b}));
    return (p.r == q.r) & (p.g == q.g) & (p.b == q.b) ? abs(0 * (p.r + p.g + p.b)) : distance;
}

}  // namespace gc

// x^p on a CPU for a p that is fixed in advance, with neither a logarithm nor an exponential:
//
//     x = 2^e * m,  1 <= m < 2      x^p = (2^p)^e * m^p
//
// The first factor is looked up, by permuting registers where the target can. The second is a
// polynomial, fitted when the Power is made. At degree 6 its relative error is below 4e-7 for
// -0.1 <= p <= 3.9, and 3e-6 at p = -0.4; `tools/approximations.py` prints the bounds.

namespace gc {

// (2^p)^e for each of the 256 biased exponents, as the product of one table entry per digit of e.
class Octaves {
    static constexpr int BITS = LANES == 16 ? 4 : LANES == 8 ? 3 : 8;
    static constexpr int RADIX = 1 << BITS, DIGITS = (8 + BITS - 1) / BITS;
    alignas(64) Scalar tables[DIGITS][RADIX];

    GC_FN Real entry(int digit, Real x) const {
        const Int index = Int(x) >> (23 + BITS * digit);  // a permute reads the low bits alone
#if defined(__AVX512F__)
        return _mm512_permutexvar_ps(__m512i(index), _mm512_load_ps(tables[digit]));
#elif defined(__AVX2__)
        return _mm256_permutevar8x32_ps(_mm256_load_ps(tables[digit]), __m256i(index));
#else
        return gather(tables[digit], index & 255);
#endif
    }

public:
    // The lower digits' tables are centred on 1 by powers of two, which the top one takes back. Every
    // entry is then within float32's range for 2^-63 <= x < 2^65, as long as p < 3.9.
    explicit Octaves(double p) {
        double owed = 0;
        for (int digit = 0; digit < DIGITS; digit++) {
            const int shift = BITS * digit, bias = 127 >> shift & (RADIX - 1);
            const double step = p * (1 << shift);
            const double centring = digit + 1 < DIGITS ? ::round(step * (bias - 0.5 * (RADIX - 1))) : -owed;
            owed += centring;
            for (int i = 0; i < RADIX; i++) {
                const double exponent = step * (i - bias) + centring;  // zero spares slow subnormal products
                tables[digit][i] = exponent < -126 ? 0 : Scalar(::exp2(::fmin(exponent, 127)));
            }
        }
    }

    GC_FN Real operator()(Real x) const {
        Real product = entry(0, x);
        for (int digit = 1; digit < DIGITS; digit++) product *= entry(digit, x);
        return product;
    }
};

// Turns the values `c` at `nodes` into the coefficients of the polynomial through them.
template <int DEGREE>
void interpolate(const double* nodes, double* c) {
    for (int order = 1; order <= DEGREE; order++)  // Newton's divided differences
        for (int i = DEGREE; i >= order; i--) c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - order]);
    for (int node = DEGREE - 1; node >= 0; node--)  // multiplied out
        for (int i = node; i < DEGREE; i++) c[i] -= nodes[node] * c[i + 1];
}

template <int DEGREE>
class FittedPower {
    Octaves octaves;
    Scalar terms[DEGREE + 1];  // in powers of m - 1

public:
    double exponent;

    // Interpolates at Chebyshev's extrema. They include both ends, so 1^p is 1 and octaves join.
    FittedPower(double p = 1) : octaves(p), exponent(p) {
        double nodes[DEGREE + 1], c[DEGREE + 1];
        for (int i = 0; i <= DEGREE; i++) {
            nodes[i] = 0.5 - 0.5 * ::cos(PI * i / DEGREE);
            c[i] = ::pow(1 + nodes[i], p);
        }
        interpolate<DEGREE>(nodes, c);
        for (int i = 0; i <= DEGREE; i++) terms[i] = Scalar(c[i]);
    }

    GC_FN Real operator()(Real x) const {
        const Real t = Real((Int(x) & 0x007FFFFF) | 0x3F800000) - 1;
        Real sum = splat(terms[DEGREE]);
        for (int i = DEGREE - 1; i >= 0; i--) sum = sum * t + terms[i];
        return sum * octaves(x);
    }
};

using Power = FittedPower<6>;

// CIELAB multiplies the error of its cube roots by 500, so they get two more terms.
struct CubeRoot : FittedPower<8> {
    CubeRoot() : FittedPower(1.0 / 3) {}
};

}  // namespace gc

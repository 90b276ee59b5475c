// A PowerCurve for integers on AVX-512, in half the instructions. Integers bound the range, so 32
// polynomial pieces cover it; the bits of x are the index, and a permute fetches each coefficient.
//
// The pieces are fitted when the curve is made. `tools/approximations.py` prints their errors.
#ifdef __AVX512F__

namespace gc {

template <int DEGREE, int OCTAVES>
class Spline {
    static constexpr int PIECES = 32, SHIFT = OCTAVES == 8 ? 21 : 22;
    alignas(64) Scalar terms[DEGREE + 1][PIECES] = {};
    Scalar knee, slope, intercept;

    GC_FN Real term(int power, Int piece) const {
        return _mm512_permutex2var_ps(_mm512_load_ps(terms[power]), __m512i(piece), _mm512_load_ps(terms[power] + 16));
    }

public:
    static constexpr Scalar LOW = 2.0f / (1 << OCTAVES), HIGH = 2;

    // The power's base must stay well above 0, where it is smooth, even in the piece that holds the knee.
    static bool suits(const PowerCurve& curve, Scalar largest) {
        return curve.knee >= LOW && curve.shift >= 0 && largest < HIGH;
    }

    explicit Spline(const PowerCurve& curve) : knee(curve.knee), slope(curve.slope), intercept(curve.intercept) {
        for (uint32_t piece = bit_cast<uint32_t>(knee) >> SHIFT; piece < bit_cast<uint32_t>(HIGH) >> SHIFT; piece++) {
            const double start = bit_cast<Scalar>(piece << SHIFT), end = bit_cast<Scalar>((piece + 1) << SHIFT);
            double nodes[DEGREE + 1], c[DEGREE + 1];
            for (int i = 0; i <= DEGREE; i++) {  // Chebyshev's roots
                nodes[i] = start + (end - start) * (0.5 - 0.5 * ::cos(PI * (i + 0.5) / (DEGREE + 1)));
                c[i] = curve.gain * ::pow(curve.scale * nodes[i] + curve.shift, curve.power.exponent) + curve.offset;
            }
            interpolate<DEGREE>(nodes, c);
            for (int i = 0; i <= DEGREE; i++) terms[i][piece % PIECES] = Scalar(c[i]);
        }
    }

    GC_FN Real operator()(Real x) const {
        const Int piece = Int(x) >> SHIFT;
        Real sum = term(DEGREE, piece);
        for (int i = DEGREE - 1; i > 0; i--) sum = sum * x + term(i, piece);
        const __mmask16 upper = _mm512_cmp_ps_mask(x, splat(knee), _CMP_GT_OQ);
        return _mm512_mask3_fmadd_ps(sum, x, _mm512_mask_blend_ps(upper, slope * x + intercept, term(0, piece)), upper);
    }
};

}  // namespace gc
#endif

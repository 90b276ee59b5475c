// Reads 8-bit pixels by looking up the light of each code, which is exact and suits any curve. The lookups
// keep only the load ports busy, so the matrix that follows them is free in the same loop.
#include <algorithm>
#include <numeric>
#include <optional>

namespace gc {

class ByteTable {
    static constexpr int CODES = 256;
    static_assert(BLOCK >= CODES, "one block holds every code");
    Levels levels;
    int channel_of_red = channel_of(0);
    std::optional<Highlights> highlights;
    std::optional<Matrix> matrix;  // without one, each block has its own
    alignas(64) Scalar light[4][CODES];

    // Plain loads, which are faster than a gather instruction.
    static GC_FN Real look_up(const Scalar* table, const uint8_t* codes, ptrdiff_t stride) {
#if defined(GC_AVX2)  // a broadcast and a blend are quicker than an insertion
        const auto all = [&](int i) { return _mm256_broadcast_ss(table + codes[i * stride]); };
        const auto pair = [&](int i) { return _mm256_blend_ps(all(i), all(i + 1), 0xAA); };
        const auto four = [&](int i) { return _mm256_blend_ps(pair(i), pair(i + 2), 0xCC); };
        return _mm256_blend_ps(four(0), four(4), 0xF0);
#else
        Scalar lanes[LANES];
        for (int i = 0; i < LANES; i++) lanes[i] = table[codes[i * stride]];
        return load<Scalar>((const char*)lanes);
#endif
    }

#if defined(__AVX512F__) && !defined(GC_FLOAT64)
    // Each permute chooses among 32 entries by a code's low five bits, and its high three then choose among those.
    static GC_FN Real permuted(const Scalar* table, Int codes) {
        Real found[8];
        for (int i = 0; i < 8; i++)
            found[i] = _mm512_permutex2var_ps(_mm512_load_ps(table + 32 * i), __m512i(codes), _mm512_load_ps(table + 32 * i + 16));
        for (int bit = 32, count = 4; count; bit *= 2, count /= 2) {
            const __mmask16 is_set = _mm512_test_epi32_mask(__m512i(codes), _mm512_set1_epi32(bit));
            for (int i = 0; i < count; i++) found[i] = _mm512_mask_blend_ps(is_set, found[2 * i], found[2 * i + 1]);
        }
        return found[0];
    }
#endif

    // A STRIDE of 3 or 4 means packed pixels.
    template <int STRIDE>
    GC_FN Color color(const uint8_t* red, const uint8_t* green, const uint8_t* blue, ptrdiff_t stride) const {
#if defined(__AVX512F__) && !defined(GC_FLOAT64)
        if constexpr (STRIDE >= 3) {
            const uint8_t* first = red - channel_of_red;
            prefetch<STRIDE * LANES>((const char*)first);
            const Int pixels = load_pixels<STRIDE>((const char*)first);
            const auto codes = [&](const uint8_t* channel) { return pixels >> 8 * int(channel - first); };
            return {permuted(light[0], codes(red)), permuted(light[1], codes(green)), permuted(light[2], codes(blue))};
        }
#endif
        return {look_up(light[0], red, stride), look_up(light[1], green, stride), look_up(light[2], blue, stride)};
    }

    int channel_of(int plane) const { return int(std::find(levels.planes, levels.planes + 4, plane) - levels.planes); }

    // A STRIDE of 0 means the run's own. Only whole vectors are read.
    template <int STRIDE, bool HIGHLIGHTS>
    static GC_LOOP void fill(const ByteTable& __restrict table, const Run& run, Block& __restrict block) {
        const ptrdiff_t stride = STRIDE ? STRIDE : run.pixel_stride;
        const uint8_t* codes[4] = {};
        for (int c = 0; c < run.channels; c++) codes[table.levels.plane(c)] = (const uint8_t*)run.data + c * run.channel_stride;
        const uint8_t *red = codes[0], *green = codes[1], *blue = codes[2];
        const Matrix matrix = table.matrix ? *table.matrix : *block.own;
        for (int i = 0, end = block.vectors(); i < end; i++) {
            Color c = table.color<STRIDE>(red, green, blue, stride);
            if (HIGHLIGHTS && reaches(*table.highlights, c)) c = (*table.highlights)(c);
            block.set(i, matrix(c));
            red += LANES * stride, green += LANES * stride, blue += LANES * stride;
        }
    }

    void read_alpha(const Run& run, Block& block) const {
        const int channel = channel_of(ALPHA);
        const Scalar scale = levels.scale[ALPHA];
        if (run.is_packed(1) && channel == 3) {
            for (int i = 0, end = block.vectors(); i < end; i++) {
                Real v[4];
                Pixels<uint8_t, 4>::load(run.data + 4 * LANES * i, v);
                block.planes[ALPHA][i] = v[3] * scale;
            }
            return;
        }
        const uint8_t* codes = (const uint8_t*)run.data + channel * run.channel_stride;
        for (int i = 0, end = block.vectors(); i < end; i++)
            block.planes[ALPHA][i] = look_up(light[ALPHA], codes + i * LANES * run.pixel_stride, run.pixel_stride);
    }

    template <bool HIGHLIGHTS>
    void read_colors(const Run& run, Block& block) const {
        if (run.is_packed(1)) return (run.channels == 3 ? fill<3, HIGHLIGHTS> : fill<4, HIGHLIGHTS>)(*this, run, block);
        (run.pixel_stride == 1 ? fill<1, HIGHLIGHTS> : fill<0, HIGHLIGHTS>)(*this, run, block);
    }

    void read_whole(const Run& run, Block& block) const {
        highlights ? read_colors<true>(run, block) : read_colors<false>(run, block);
        if (run.channels == 4) read_alpha(run, block);
    }

public:
    // Runs every code through the curves.
    ByteTable(const Levels& levels, const std::vector<Step>& curves, std::optional<Highlights> first, std::optional<Matrix> then)
        : levels(levels), highlights(first), matrix(then) {
        uint8_t codes[CODES];
        std::iota(codes, codes + CODES, 0);
        const Run grays{(char*)codes, 1, 0, 4, 'B'};
        Block block(CODES, grays, grays);
        gc::read(grays, levels, block);
        for (const Step& curve : curves) curve(block);
        for (int plane = 0; plane < 4; plane++) memcpy(light[plane], block.planes[plane], sizeof light[plane]);
    }

    void operator()(const Run& run, Block& block) const {
        if (block.pixels % LANES == 0) return read_whole(run, block);
        char padded[BLOCK][4];
        memset(padded, 0, 4 * LANES * block.vectors());
        for (int i = 0; i < block.pixels; i++)
            for (int c = 0; c < run.channels; c++) padded[i][c] = run.data[i * run.pixel_stride + c * run.channel_stride];
        read_whole({padded[0], 4, 1, run.channels, 'B'}, block);
    }
};

}  // namespace gc

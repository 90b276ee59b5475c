// The light of each 8-bit code. Without AVX-512's splines, looking it up is faster than working it out.
#include <numeric>

namespace gc {

class ByteTable {
    static_assert(BLOCK == 256, "one block holds every code");
    Levels levels;
    Scalar light[4][BLOCK];

    // Plain loads, which are faster than a gather instruction. A STRIDE of 0 means the run's own.
    template <int STRIDE>
    static void fill(Real* __restrict values, int pixels, const Scalar* table, const uint8_t* from, ptrdiff_t stride) {
        if (STRIDE) stride = STRIDE;
        for (; pixels >= LANES; pixels -= LANES, from += LANES * stride) {
            prefetch<1>((const char*)from);
            Scalar lanes[LANES];
            for (int i = 0; i < LANES; i++) lanes[i] = table[from[i * stride]];
            *values++ = load<Scalar>((const char*)lanes);
        }
        if (!pixels) return;
        Scalar lanes[LANES] = {};
        for (int i = 0; i < pixels; i++) lanes[i] = table[from[i * stride]];
        *values = load<Scalar>((const char*)lanes);
    }

public:
    // Runs every code through the curves, so a pass gives the same bits with the table as without.
    ByteTable(const Levels& levels, const std::vector<Step>& curves) : levels(levels) {
        uint8_t codes[BLOCK];
        std::iota(codes, codes + BLOCK, 0);
        const Run grays{(char*)codes, 1, 0, 4, 'B'};
        Block block(BLOCK, grays, grays);
        gc::read(grays, levels, block);
        for (const Step& curve : curves) curve(block);
        memcpy(light, block.planes, sizeof light);
    }

    void read(const Run& run, Block& block) const {
        const auto loop = run.pixel_stride == 3 ? fill<3> : run.pixel_stride == 4 ? fill<4> : fill<0>;
        for (int c = 0; c < run.channels; c++) {
            const int plane = levels.plane(c);
            const uint8_t* from = (const uint8_t*)run.data + c * run.channel_stride;
            loop(block.values(plane), block.pixels, light[plane], from, run.pixel_stride);
        }
    }
};

}  // namespace gc

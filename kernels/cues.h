// The learned estimator's histograms, a block of a thumbnail at a time, on a CPU or a GPU.
// gpucat/estimation/cues.py is its twin, and explains the cues.
#ifdef __CUDACC__
#define GC_CUE __device__ __forceinline__
#else
#include <math.h>
#define GC_CUE inline
#endif

namespace gc::cues {

constexpr int SIDE = 32, WARMTHS = 64, TINTS = 32, KINDS = 7;
enum Kind { ANY, BRIGHT, GRAY, BRIGHT_GRAY, EDGE, STRONG_EDGE, GLOSS };

struct Rgb {
    float r, g, b;

    GC_CUE float least() const { return fminf(fminf(r, g), b); }
};

struct Chroma {
    float warmth, tint, log_green;

    GC_CUE explicit Chroma(Rgb c) : log_green(logf(fmaxf(c.g, 1e-9f))) {
        const float log_red = logf(fmaxf(c.r, 1e-9f)), log_blue = logf(fmaxf(c.b, 1e-9f));
        warmth = (log_red - log_blue) * 0.70710678f, tint = (2 * log_green - log_red - log_blue) * 0.40824829f;
    }
};

struct Thumbnail {
    const float* red;  // green and blue follow, each `plane` further on
    long long plane;
    float darkest, brightest;
    float* histograms;

    GC_CUE Rgb at(int y, int x) const {
        const int place = (y < 0 ? 0 : y < SIDE ? y : SIDE - 1) * SIDE + (x < 0 ? 0 : x < SIDE ? x : SIDE - 1);
        return {red[place], red[plane + place], red[2 * plane + place]};
    }

    GC_CUE void add(Kind kind, Chroma chroma, float weight) const {
        const float row = chroma.warmth / 0.05f + 18, column = chroma.tint / 0.03f + 14;
        const float top = floorf(row), left = floorf(column);
        for (int down = 0; down < 2; down++) {
            for (int across = 0; across < 2; across++) {
                const float share = weight * fabsf(1 - down - (row - top)) * fabsf(1 - across - (column - left));
                float* bin = histograms + (kind * WARMTHS + ((int(top) + down) & (WARMTHS - 1))) * TINTS + ((int(left) + across) & (TINTS - 1));
#ifdef __CUDACC__
                atomicAdd(bin, share);
#else
                *bin += share;
#endif
            }
        }
    }

    GC_CUE void count(int y, int x) const {
        const Rgb own = at(y, x), around[] = {at(y - 1, x), at(y + 1, x), at(y, x - 1), at(y, x + 1)};
        if (!(own.least() > darkest)) return;
        const Chroma chroma(own);
        const float level = (own.r + own.g + own.b) / brightest, cube = level * level * level;
        add(ANY, chroma, 1), add(BRIGHT, chroma, cube * cube);

        Rgb edge{}, rise{};
        float shading = 0, change = 0;
        for (const Rgb& other : around) {
            if (!(other.least() > darkest)) return;
            const Chroma theirs(other);
            const Rgb step{(own.r - other.r) / 4, (own.g - other.g) / 4, (own.b - other.b) / 4};
            edge = {edge.r + fabsf(step.r), edge.g + fabsf(step.g), edge.b + fabsf(step.b)};
            rise = {rise.r + step.r, rise.g + step.g, rise.b + step.b};
            shading += fabsf(theirs.log_green - chroma.log_green) / 4;
            change += (fabsf(theirs.warmth - chroma.warmth) + fabsf(theirs.tint - chroma.tint)) / 4;
        }
        const float gray = shading / (change + 0.02f);
        add(GRAY, chroma, gray * gray), add(BRIGHT_GRAY, chroma, gray * gray * gray * level);
        const Chroma of_edge(edge);
        add(EDGE, of_edge, sqrtf(edge.g)), add(STRONG_EDGE, of_edge, edge.g * edge.g);
        if (rise.least() > 1e-4f * own.g) add(GLOSS, Chroma(rise), sqrtf(rise.g));
    }
};

// `rgb` is (3, images, SIDE, SIDE), and `histograms` is (images, KINDS, WARMTHS, TINTS).
GC_CUE Thumbnail thumbnail(const float* rgb, long long images, long long image, const float* darkest, const float* brightest, float* histograms) {
    return {rgb + image * SIDE * SIDE, images * SIDE * SIDE, darkest[image], brightest[image], histograms + image * KINDS * WARMTHS * TINTS};
}

}  // namespace gc::cues

// Moving LANES interleaved pixels to and from a Real for each channel, in portable shuffles.
// The pixels_*.h files have quicker ways for some types and targets. None touches a byte beyond its pixels.
#include <utility>

namespace gc {

// Lane i of the result is lane PICK(i, ARGUMENT) of a followed by b.
using Pick = int (*)(int, int);

template <Pick PICK, int ARGUMENT, int... I>
GC_FN Real shuffle(Real a, Real b, std::integer_sequence<int, I...>) {
#if defined(GC_FLOAT64)
    return PICK(0, ARGUMENT) ? b : a;
#elif defined(__clang__)
    return __builtin_shufflevector(a, b, PICK(I, ARGUMENT)...);
#else
    return __builtin_shuffle(a, b, Int{std::integral_constant<int, PICK(I, ARGUMENT)>::value...});
#endif
}

template <Pick PICK, int ARGUMENT>
GC_FN Real shuffle(Real a, Real b) { return shuffle<PICK, ARGUMENT>(a, b, std::make_integer_sequence<int, LANES>{}); }

// LANES is no multiple of 3, so in three vectors of RGB a channel never holds the same lane twice:
// two blends collect it and one permute sorts it.
constexpr int blend_where(int i, int remainder) { return i % 3 == remainder ? LANES + i : i; }
constexpr int lane_of_pixel(int pixel, int channel) { return (3 * pixel + channel) % LANES; }
constexpr int pixel_of_lane(int lane, int channel) {
    int pixel = 0;
    while (lane_of_pixel(pixel, channel) != lane) pixel++;
    return pixel;
}
constexpr int remainder_of(int channel, int vector) { return (channel + 2 * vector * LANES) % 3; }

template <int CHANNEL>
GC_FN Real channel_of(const Real (&v)[3]) {
    const Real two = shuffle<blend_where, remainder_of(CHANNEL, 1)>(v[0], v[1]);
    const Real all = shuffle<blend_where, remainder_of(CHANNEL, 2)>(two, v[2]);
    return shuffle<lane_of_pixel, CHANNEL>(all, all);
}

template <int VECTOR>
GC_FN Real vector_of(Real r, Real g, Real b) {
    return shuffle<blend_where, remainder_of(2, VECTOR)>(shuffle<blend_where, remainder_of(1, VECTOR)>(r, g), b);
}

GC_FN void deinterleave(Real (&v)[3]) {
    const Real r = channel_of<0>(v), g = channel_of<1>(v), b = channel_of<2>(v);
    v[0] = r, v[1] = g, v[2] = b;
}

GC_FN void interleave(Real (&v)[3]) {
    const Real r = shuffle<pixel_of_lane, 0>(v[0], v[0]), g = shuffle<pixel_of_lane, 1>(v[1], v[1]),
               b = shuffle<pixel_of_lane, 2>(v[2], v[2]);
    v[0] = vector_of<0>(r, g, b), v[1] = vector_of<1>(r, g, b), v[2] = vector_of<2>(r, g, b);
}

// Two channels take one round of unzipping, or of zipping, and four take two.
constexpr int unzip(int i, int parity) { return 2 * i + parity; }
constexpr int zip(int i, int half) { return (half * LANES + i) / 2 + (half * LANES + i) % 2 * LANES; }

GC_FN void deinterleave(Real (&v)[2]) {
    const Real a = v[0], b = v[1];
    v[0] = shuffle<unzip, 0>(a, b), v[1] = shuffle<unzip, 1>(a, b);
}

GC_FN void interleave(Real (&v)[2]) {
    const Real a = v[0], b = v[1];
    v[0] = shuffle<zip, 0>(a, b), v[1] = shuffle<zip, 1>(a, b);
}

GC_FN void deinterleave(Real (&v)[4]) {
    for (int round = 0; round < 2; round++) {
        const Real a = v[0], b = v[1], c = v[2], d = v[3];
        v[0] = shuffle<unzip, 0>(a, b), v[1] = shuffle<unzip, 0>(c, d);
        v[2] = shuffle<unzip, 1>(a, b), v[3] = shuffle<unzip, 1>(c, d);
    }
}

GC_FN void interleave(Real (&v)[4]) {
    for (int round = 0; round < 2; round++) {
        const Real a = v[0], b = v[1], c = v[2], d = v[3];
        v[0] = shuffle<zip, 0>(a, c), v[1] = shuffle<zip, 1>(a, c);
        v[2] = shuffle<zip, 0>(b, d), v[3] = shuffle<zip, 1>(b, d);
    }
}

// Pixels of N samples of type T. Integers are stored as by `store` in samples.h.
template <class T, int N, class Enabled = void>
struct Pixels {
    static GC_FN void load(const char* from, Real (&v)[N]) {
        for (int c = 0; c < N; c++) v[c] = gc::load<T>(from + c * LANES * sizeof(T));
        if constexpr (N > 1) deinterleave(v);
    }

    static GC_FN void store(char* to, Real (&v)[N]) {
        if constexpr (N > 1) interleave(v);
        for (int c = 0; c < N; c++) gc::store<T>(to + c * LANES * sizeof(T), v[c]);
    }
};

}  // namespace gc

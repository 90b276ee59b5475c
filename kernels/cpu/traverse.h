// Walks several arrays of one shape together, a block at a time, on several threads.
#include <algorithm>
#include <array>
#include <atomic>
#include <system_error>
#include <thread>
#include <vector>

namespace gc {

constexpr ptrdiff_t SHARE = 1 << 16;  // pixels

// Sums work(begin, end) over 0..count. Threads claim it in shares, so a core that is slowed down holds up no other.
template <class Work>
int64_t in_parallel(int threads, ptrdiff_t count, ptrdiff_t share, const Work& work) {
    std::atomic<ptrdiff_t> next{0};
    std::atomic<int64_t> total{0};
    const auto claim = [&] {
        for (ptrdiff_t begin; (begin = next.fetch_add(share)) < count;) total += work(begin, std::min(count, begin + share));
    };
    std::vector<std::thread> helpers;
    try {
        for (ptrdiff_t i = 1; i < std::min<ptrdiff_t>(threads, count / share / 2); i++) helpers.emplace_back(claim);
    } catch (const std::system_error&) {  // no more threads to be had: those that started will do
    }
    claim();
    for (std::thread& helper : helpers) helper.join();
    return total;
}

inline char type_of(const Py_buffer& array) { return array.format[strlen(array.format) - 1]; }

template <int N>
class Traversal {
    struct Axis {
        ptrdiff_t length;
        std::array<ptrdiff_t, N> strides;
    };
    using Runs = std::array<Run, N>;

    Runs origin;
    Axis axes[PyBUF_MAX_NDIM];  // innermost first
    int rank = 0;
    ptrdiff_t pixels = 1, image_pixels;

    template <class Visit>
    int64_t walk(ptrdiff_t begin, ptrdiff_t end, const Visit& visit) const {
        int64_t total = 0;
        while (begin < end) {
            Runs runs = origin;
            ptrdiff_t rest = begin;
            for (int a = 0; a < rank; rest /= axes[a++].length)
                for (int k = 0; k < N; k++) runs[k].data += rest % axes[a].length * axes[a].strides[k];
            const ptrdiff_t image = begin / image_pixels;
            const ptrdiff_t stop = std::min({end, begin + axes[0].length - begin % axes[0].length, (image + 1) * image_pixels});
            in_blocks(stop - begin, [&](ptrdiff_t, int size) {
                total += visit(runs, size, image);
                for (Run& run : runs) run.data += size * run.pixel_stride;
            });
            begin = stop;
        }
        return total;
    }

public:
    // The last axis of each array is its channels. Axes that lie end to end in all are merged.
    // No block spans two of the `images`.
    explicit Traversal(const std::array<const Py_buffer*, N>& arrays, ptrdiff_t images = 1) {
        const int last = arrays[0]->ndim - 1;
        for (int d = last - 1; d >= 0; d--) {
            Axis axis{arrays[0]->shape[d], {}};
            pixels *= axis.length;
            if (axis.length == 1) continue;
            bool continues = rank > 0;
            for (int k = 0; k < N; k++) {
                axis.strides[k] = arrays[k]->strides[d];
                continues = continues && axis.strides[k] == axes[rank - 1].strides[k] * axes[rank - 1].length;
            }
            if (continues) axes[rank - 1].length *= axis.length;
            else axes[rank++] = axis;
        }
        image_pixels = pixels / images;
        if (rank == 0) axes[rank++] = {1, {}};
        for (int k = 0; k < N; k++) {
            const Py_buffer& array = *arrays[k];
            origin[k] = {(char*)array.buf, axes[0].strides[k], array.strides[last], int(array.shape[last]), type_of(array)};
        }
    }

    // Calls visit(runs, pixels, image) for every block and returns the sum of the results.
    template <class Visit>
    int64_t sum(int threads, const Visit& visit) const {
        return in_parallel(threads, pixels, SHARE, [&](ptrdiff_t begin, ptrdiff_t end) { return walk(begin, end, visit); });
    }
};

}  // namespace gc

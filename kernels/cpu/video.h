// Y'CbCr frames, a block of a row at a time. A cell is the pixels that share one chroma sample.
//
// Where chroma is resampled, it is enlarged bilinearly. It is reduced by [1 2 1] / 4 along an axis on which it is
// cosited with luma, and by [1 1] / 2 along one on which it lies between. Edges repeat.
//
// Where both frames have chroma in the same places, it is not resampled, so nothing blurs and a cell needs no
// neighbour. Each pixel takes its cell's chroma, and the new chroma is the mean over the pixels at the sample's site.

namespace gc {

// An array of shape (height, width) or (height, width, channels).
struct Plane {
    Run first;
    ptrdiff_t row_stride, height, width;

    Plane() = default;
    explicit Plane(const Py_buffer& array)
        : first{(char*)array.buf, array.strides[1], array.ndim > 2 ? array.strides[2] : 0,
                array.ndim > 2 ? int(array.shape[2]) : 1, type_of(array)},
          row_stride(array.strides[0]), height(array.shape[0]), width(array.shape[1]) {}

    Run at(ptrdiff_t y, ptrdiff_t x) const {
        Run run = first;
        run.data += y * row_stride + x * run.pixel_stride;
        return run;
    }

    // The code at the nearest column that exists.
    Scalar code(ptrdiff_t y, ptrdiff_t x) const {
        const char* from = at(y, std::clamp<ptrdiff_t>(x, 0, width - 1)).data;
        uint16_t word = uint8_t(*from);
        if (first.type == 'H') memcpy(&word, from, sizeof word);
        return word;
    }
};

// RGB in the first plane alone; or Y', Cb and Cr.
using Picture = std::array<Plane, 3>;

inline Scalar* scalars(Block& block, int plane) { return reinterpret_cast<Scalar*>(block.values(plane)); }

// Codes as they are stored, with the first two channels in those planes.
constexpr Levels codes_in(int first, int second) { return {{{1, 1, 1, 1}}, {}, {first, second, 0, 0}}; }

// Cb and Cr go to the planes 1 and 2. They are taken as two channels, which is quick where they alternate.
template <class Move, class Values>
void move_chroma(Move move, const Picture& frame, ptrdiff_t y, ptrdiff_t x, Values& block) {
    const Run cb = frame[1].at(y, x), cr = frame[2].at(y, x);
    if (cb.pixel_stride != cr.pixel_stride) return move(cb, codes_in(1, 0), block), move(cr, codes_in(2, 0), block);
    const bool cb_first = cb.data < cr.data;
    const Run &low = cb_first ? cb : cr, &high = cb_first ? cr : cb;
    move({low.data, low.pixel_stride, high.data - low.data, 2, low.type}, cb_first ? codes_in(1, 2) : codes_in(2, 1), block);
}

// A row of cells whose four samples lie together, as in YUYV. The second luma goes to the plane 3.
struct PackedCells {
    Run run;
    Levels levels = codes_in(0, 0);
    bool exist;

    PackedCells(const Picture& frame, ptrdiff_t y, ptrdiff_t cell, int columns) : run(frame[1].at(y, cell)) {
        const ptrdiff_t size = run.type == 'H' ? 2 : 1;
        const Run luma = frame[0].at(y, cell * columns), cr = frame[2].at(y, cell);
        char* const places[] = {luma.data, run.data, cr.data, luma.data + luma.pixel_stride};
        char *const first = *std::min_element(places, places + 4), *const last = *std::max_element(places, places + 4);
        exist = columns == 2 && luma.pixel_stride == 2 * size && run.pixel_stride == 4 * size && last - first == 3 * size;
        for (int plane = 0; exist && plane < 4; plane++) levels.planes[(places[plane] - first) / size] = plane;
        run = {first, 4 * size, size, 4, run.type};
    }
};

inline void copy_plane(const Block& from, int source, Block& to, int target) {
    memcpy(to.planes[target], from.planes[source], from.vectors() * sizeof(Real));
}

GC_FN Real unit(Real value) { return min(max(value, splat(0)), splat(1)); }
GC_FN Real to_code(const Coding& coding, Real value) { return min(max(value, splat(0)), splat(coding.top)); }

// Codes that fill the top of their words are rounded before they are moved there.
inline void quantize(const Coding& coding, Block& block, int plane) {
    if (coding.quantum == 1) return;
    for (int i = 0, end = block.vectors(); i < end; i++)
        block.planes[plane][i] = truncate(block.planes[plane][i] + 0.5f) * coding.quantum;
}

inline void clip_codes(const Coding& coding, Block& block, int plane) {
    for (int i = 0, end = block.vectors(); i < end; i++) block.planes[plane][i] = to_code(coding, block.planes[plane][i]);
    quantize(coding, block, plane);
}

inline void write_chroma(const Coding& coding, const Picture& frame, ptrdiff_t y, ptrdiff_t x, Block& block) {
    for (int plane : {1, 2}) clip_codes(coding, block, plane);
    move_chroma(write, frame, y, x, block);
}

// The chroma of one row of pixels, from the column `x` on, which is even.
inline void read_enlarged(const Coding& coding, const Picture& frame, ptrdiff_t y, ptrdiff_t x, Block& block) {
    if (coding.across.step == 1) return move_chroma(read, frame, y, x, block);
    const ptrdiff_t row = y / coding.down.step, column = x / 2;
    const ptrdiff_t other_row = std::clamp<ptrdiff_t>(y % 2 ? row + 1 : row - 1, 0, frame[1].height - 1);
    const Scalar other_share = coding.down.step == 1 ? 0 : !coding.down.cosited ? 0.25f : y % 2 ? 0.5f : 0;
    const Scalar left_share = coding.across.cosited ? 0 : 0.25f, right_share = coding.across.cosited ? 0.5f : 0.25f;
    const int cells = (block.pixels + 1) / 2;
    Block own(cells, frame[1].first, frame[1].first), other(cells, frame[1].first, frame[1].first);
    move_chroma(read, frame, row, column, own);
    if (other_share) move_chroma(read, frame, other_row, column, other);
    for (int plane : {1, 2}) {
        const auto blend = [&](auto a, auto b) { return a + other_share * (b - a); };
        const auto margin = [&](ptrdiff_t at) { return blend(frame[plane].code(row, at), frame[plane].code(other_row, at)); };
        Scalar line[BLOCK / 2 + 2 * LANES + 2] = {margin(column - 1)};
        for (int i = 0; i < own.vectors(); i++) {
            const Real value = other_share ? blend(own.planes[plane][i], other.planes[plane][i]) : own.planes[plane][i];
            store<Scalar>((char*)(line + 1 + i * LANES), value);
        }
        line[cells + 1] = margin(column + cells);
        for (int i = 0; i < own.vectors(); i++) {
            const auto at = [&](int offset) { return load<Scalar>((const char*)(line + i * LANES + offset)); };
            Real pair[] = {at(1) + left_share * (at(0) - at(1)), at(1) + right_share * (at(2) - at(1))};
            interleave(pair);
            block.planes[plane][2 * i] = pair[0], block.planes[plane][2 * i + 1] = pair[1];
        }
    }
}

// A block of a row, after all of the side's steps.
inline void read_row(const Side& side, const Picture& frame, ptrdiff_t y, ptrdiff_t x, Block& block) {
    if (!side.video) return side.read(frame[0].at(y, x), block);
    read(frame[0].at(y, x), codes_in(0, 0), block);
    read_enlarged(*side.video, frame, y, x, block);
    map_colors(side.video->affine, block);
    side.run_steps(block);
}

struct FramePass {
    const Side &reader, &writer;
    const Picture &source, &target;
    bool keeps_excess;

    Block block_at(ptrdiff_t y, ptrdiff_t x, int pixels) const { return {pixels, source[0].at(y, x), target[0].at(y, x)}; }

    void to_rgb(ptrdiff_t y) const {
        in_blocks(source[0].width, [&](ptrdiff_t x, int pixels) {
            Block block = block_at(y, x, pixels);
            read_row(reader, source, y, x, block);
            if (target[0].first.channels == 4) block.fill(ALPHA, 1);
            writer.write(target[0].at(y, x), block);
        });
    }

    // Writes the luma of a row of cells, and sums its chroma down the filter's rows.
    void sum_rows(ptrdiff_t row, ptrdiff_t x, Block& sums) const {
        const Coding& coding = *writer.video;
        const bool has_three_taps = coding.down.step == 2 && coding.down.cosited;
        for (int plane : {1, 2}) sums.fill(plane, 0);
        for (int tap = has_three_taps ? -1 : 0; tap < coding.down.step; tap++) {
            const ptrdiff_t y = std::clamp<ptrdiff_t>(row * coding.down.step + tap, 0, source[0].height - 1);
            const Scalar weight = has_three_taps && tap ? 0.25f : Scalar(1) / coding.down.step;
            Block block = block_at(y, x, sums.pixels);
            read_row(reader, source, y, x, block);
            writer.run_steps(block);
            const Affine to_codes = coding.affine;
            for (int i = 0, end = block.vectors(); i < end; i++) {
                const Color codes = to_codes(block.color(i));
                block.planes[0][i] = codes.r, sums.planes[1][i] += weight * codes.g, sums.planes[2][i] += weight * codes.b;
            }
            if (tap < 0) continue;
            clip_codes(coding, block, 0);
            write(target[0].at(y, x), codes_in(0, 0), block);
        }
    }

    // In place. `previous` is the value to the left of the block, and becomes the block's last.
    static void halve(Scalar* values, int pixels, bool cosited, Scalar& previous) {
        Scalar line[BLOCK + 2];
        line[0] = previous;
        memcpy(line + 1, values, pixels * sizeof(Scalar));
        previous = line[pixels + 1] = line[pixels];
        const Scalar left = cosited ? 0.25f : 0, right = 0.5f - left;
        for (int i = 0; i < (pixels + 1) / 2; i++) values[i] = left * line[2 * i] + 0.5f * line[2 * i + 1] + right * line[2 * i + 2];
    }

    void resampling(ptrdiff_t row) const {
        const Coding& coding = *writer.video;
        Scalar previous[3];
        in_blocks(source[0].width, [&](ptrdiff_t x, int pixels) {
            Block sums = block_at(0, x, pixels);
            sum_rows(row, x, sums);
            if (coding.across.step == 2) {
                for (int plane : {1, 2}) {
                    if (x == 0) previous[plane] = scalars(sums, plane)[0];
                    halve(scalars(sums, plane), pixels, coding.across.cosited, previous[plane]);
                }
                sums.pixels = (pixels + 1) / 2;
            }
            write_chroma(coding, target, row, x / coding.across.step, sums);
        });
    }

    // The pixels of a row of cells. Each of a cell's PIXELS has a plane of `luma`, and a stretch of `signal`.
    struct Cells {
        Block luma, chroma, signal;
        int at_site = 0;  // a bit for each pixel that the new chroma is the mean of

        Cells(int count, int pixels, const Run& source, const Run& target)
            : luma(count, source, target), chroma(count, source, target), signal(pixels * luma.vectors() * LANES, source, target) {}
    };

    // To R'G'B' within 0..1. What lies beyond goes straight to the new luma, and is summed in the planes of `chroma`.
    template <int PIXELS>
    GC_LOOP void to_signal(Cells& __restrict cells) const {
        const Affine from_codes = reader.video->affine;
        const Scalar gain = from_codes.entries.entries[0], black = writer.video->affine.offset[0], share = keeps_excess;
        const Scalars<9>& m = writer.video->affine.entries.entries;
        const Scalar to_luma[] = {m[0], m[1], m[2]};
        const int vectors = cells.luma.vectors(), at_site = cells.at_site;
        for (int i = 0; i < vectors; i++) {
            const Color tint = from_codes({splat(0), cells.chroma.planes[1][i], cells.chroma.planes[2][i]});
            Color sum = {splat(0), splat(0), splat(0)};
            Real darkest = cells.luma.planes[0][i], brightest = darkest;
            for (int k = 1; k < PIXELS; k++)
                darkest = min(darkest, cells.luma.planes[k][i]), brightest = max(brightest, cells.luma.planes[k][i]);
            const Real room_below = gain * darkest + min(min(tint.r, tint.g), tint.b);
            const Real room_above = (1 - gain * brightest) - max(max(tint.r, tint.g), tint.b);
            const bool is_within = !any_at_most(min(room_below, room_above), 1e-6f);  // as most of a picture is
#pragma GCC unroll 4
            for (int k = 0; k < PIXELS; k++) {
                const Real luma = cells.luma.planes[k][i];
                const Color value = {gain * luma + tint.r, gain * luma + tint.g, gain * luma + tint.b};
                if (is_within) {
                    cells.signal.set(k * vectors + i, value);
                    cells.luma.planes[k][i] = splat(black);
                    continue;
                }
                const Color held = {unit(value.r), unit(value.g), unit(value.b)};
                const Color excess = {value.r - held.r, value.g - held.g, value.b - held.b};
                cells.signal.set(k * vectors + i, held);
                cells.luma.planes[k][i] = black + share * (to_luma[0] * excess.r + to_luma[1] * excess.g + to_luma[2] * excess.b);
                if (at_site >> k & 1) sum = {sum.r + excess.r, sum.g + excess.g, sum.b + excess.b};
            }
            cells.chroma.set(i, {share * sum.r, share * sum.g, share * sum.b});
        }
    }

    // To codes, which are clipped.
    template <int PIXELS>
    GC_LOOP void from_signal(Cells& __restrict cells) const {
        const Coding coding = *writer.video;
        const Scalars<9>& m = coding.affine.entries.entries;
        const int vectors = cells.luma.vectors(), at_site = cells.at_site;
        Affine mean = coding.affine;
        for (Scalar& entry : mean.entries.entries.values) entry /= Scalar(__builtin_popcount(at_site));
        for (int i = 0; i < vectors; i++) {
            Color sum = cells.chroma.color(i);
#pragma GCC unroll 4
            for (int k = 0; k < PIXELS; k++) {
                const Color c = cells.signal.color(k * vectors + i);
                cells.luma.planes[k][i] = to_code(coding, cells.luma.planes[k][i] + m[0] * c.r + m[1] * c.g + m[2] * c.b);
                if (at_site >> k & 1) sum = {sum.r + c.r, sum.g + c.g, sum.b + c.b};
            }
            const Color codes = mean(sum);
            cells.chroma.planes[1][i] = to_code(coding, codes.g), cells.chroma.planes[2][i] = to_code(coding, codes.b);
        }
    }

    template <int PIXELS>
    void adapt(Cells& cells) const {
        to_signal<PIXELS>(cells);
        reader.run_steps(cells.signal);
        writer.run_steps(cells.signal);
        from_signal<PIXELS>(cells);
        for (int plane = 0; plane < PIXELS; plane++) quantize(*writer.video, cells.luma, plane);
        for (int plane : {1, 2}) quantize(*writer.video, cells.chroma, plane);
    }

    // `count` cells of one row, each of `rows` by `columns` pixels. The columns are the channels of a run of luma.
    void adapt_cells(ptrdiff_t row, ptrdiff_t first, int count, int rows, int columns) const {
        const Coding& coding = *writer.video;
        const ptrdiff_t top = row * coding.down.step, x = first * coding.across.step;
        const int pixels = rows * columns;
        Cells cells(count, pixels, source[0].at(top, x), target[0].at(top, x));
        for (int k = 0; k < pixels; k++)
            cells.at_site |= int(!(coding.down.cosited && k >= columns) && !(coding.across.cosited && k % columns)) << k;
        const auto move_luma = [&](auto move, const Picture& frame) {
            for (int y = 0; y < rows; y++) {
                const Run run = frame[0].at(top + y, x);
                const Run pairs{run.data, coding.across.step * run.pixel_stride, run.pixel_stride, columns, run.type};
                move(pairs, codes_in(y * columns, y * columns + 1), cells.luma);
            }
        };
        const PackedCells packed_source(source, row, first, columns), packed_target(target, row, first, columns);
        const bool packed = coding.down.step == 1 && packed_source.exist && packed_target.exist;
        if (packed) {
            read(packed_source.run, packed_source.levels, cells.chroma);
            copy_plane(cells.chroma, 0, cells.luma, 0), copy_plane(cells.chroma, 3, cells.luma, 1);
        } else {
            move_chroma(read, source, row, first, cells.chroma);
            move_luma(read, source);
        }
        pixels == 4 ? adapt<4>(cells) : pixels == 2 ? adapt<2>(cells) : adapt<1>(cells);
        if (packed) {
            copy_plane(cells.luma, 0, cells.chroma, 0), copy_plane(cells.luma, 1, cells.chroma, 3);
            write(packed_target.run, packed_target.levels, cells.chroma);
        } else {
            move_luma(write, target);
            move_chroma(write, target, row, first, cells.chroma);
        }
    }

    void by_cells(ptrdiff_t row) const {
        const int step = writer.video->across.step;
        const ptrdiff_t whole = source[0].width / step;
        const int rows = int(std::min<ptrdiff_t>(writer.video->down.step, source[0].height - row * writer.video->down.step));
        in_blocks(whole, [&](ptrdiff_t first, int cells) { adapt_cells(row, first, cells, rows, step); }, BLOCK / (rows * step));
        if (source[0].width % step) adapt_cells(row, whole, 1, rows, 1);
    }
};

// Calls visit(row) for each of `rows`, which together hold `plane`.
template <class Visit>
void each_row(int threads, ptrdiff_t rows, const Plane& plane, const Visit& visit) {
    const ptrdiff_t share = std::max<ptrdiff_t>(SHARE * rows / (plane.height * plane.width), 1);
    in_parallel(threads, rows, share, [&](ptrdiff_t begin, ptrdiff_t end) {
        for (ptrdiff_t row = begin; row < end; row++) visit(row);
        return 0;
    });
}

}  // namespace gc

// The steps of a pass as loops over a block, made from the names and numbers in a Python plan.
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace gc {

using Step = std::function<void(Block&)>;

// Hands out a step's numbers in order.
struct Numbers {
    const std::vector<Scalar>& values;
    size_t used = 0;

    Scalar operator()() { return values.at(used++); }
    const Scalar* table() const { return values.data() + 2; }  // after the two numbers that size it

    // For a struct of Scalars alone.
    template <class T>
    T fill() {
        Scalar fields[sizeof(T) / sizeof(Scalar)];
        for (Scalar& field : fields) field = (*this)();
        T filled;
        memcpy(&filled, fields, sizeof filled);
        return filled;
    }
};

// `restrict` tells the compiler that writing a block leaves the step's constants alone.
template <class Map>
void map_plane(const Map& __restrict map, Real* __restrict plane, int vectors) {
#pragma GCC unroll 2
    for (int i = 0; i < vectors; i++) plane[i] = map(plane[i]);
}

template <class Map>
void map_colors(const Map& __restrict map, Block& __restrict block) {
    for (int i = 0, end = block.vectors(); i < end; i++) {
        const Color c = map(block.color(i));
        block.planes[0][i] = c.r, block.planes[1][i] = c.g, block.planes[2][i] = c.b;
    }
}

template <class Map>
Step plane_step(int plane, Map map) {
    return [=](Block& block) { map_plane(map, block.planes[plane], block.vectors()); };
}

template <class Map>
Step color_step(Map map) {
    return [=](Block& block) { map_colors(map, block); };
}

template <class Curve>
Step curve_step(Curve curve, const std::string& range, Scalar bound, int plane) {
    if (range == "mirrored") return plane_step(plane, [=](Real x) { return mirrored(curve, x, bound); });
    if (range == "clipped") return plane_step(plane, [=](Real x) { return clipped(curve, x, bound); });
    return plane_step(plane, curve);
}

inline Step make_curve(const std::string& name, Numbers n, const std::string& range, Scalar bound, int plane) {
    const auto step = [&](auto curve) { return curve_step(curve, range, bound, plane); };
    if (name == "Identity") return step(Identity{});
    if (name == "PowerCurve") return step(PowerCurve{{n()}, n(), n(), n(), n(), n(), n(), n()});
    if (name == "PqDecode") return step(PqDecode{n()});
    if (name == "PqEncode") return step(PqEncode{n()});
    if (name == "HlgDecode") return step(HlgDecode{n()});
    if (name == "HlgEncode") return step(HlgEncode{n()});
    if (name == "TableDecode") return step(TableDecode{n.table(), n()});
    if (name == "TableEncode") return step(TableEncode{n.table(), n(), n()});
    throw std::invalid_argument("unknown curve " + name);
}

inline Step make_color_step(const std::string& name, Numbers n) {
    if (name == "Matrix") return color_step(n.fill<Matrix>());
    if (name == "Highlights") return color_step(n.fill<Highlights>());
    if (name == "BluePower") return color_step(BluePower{{n()}, n(), {n(), n(), n()}});
    if (name == "BlueRoot") return color_step(BlueRoot{{n()}, {n()}, n(), {n(), n(), n()}, n(), n()});
    if (name == "ToLab") return color_step(ToLab{});
    throw std::invalid_argument("unknown step " + name);
}

// Leaves the differences in the first plane of `standard`.
using Comparison = std::function<void(Block& standard, const Block& sample)>;

template <class Formula>
Comparison comparison(Formula formula) {
    return [=](Block& __restrict standard, const Block& __restrict sample) {
        for (int i = 0, end = standard.vectors(); i < end; i++)
            standard.planes[0][i] = difference(formula, standard.color(i), sample.color(i));
    };
}

inline Comparison make_comparison(const std::string& name, Numbers n) {
    if (name == "Cie76") return comparison(Cie76{});
    if (name == "Cie94") return comparison(n.fill<Cie94>());
    if (name == "Cmc") return comparison(n.fill<Cmc>());
    if (name == "Ciede2000") return comparison(n.fill<Ciede2000>());
    throw std::invalid_argument("unknown formula " + name);
}

inline int count_excluded(Gamut gamut, const Block& block) {
    Scalar lanes[LANES];
    for (int i = 0; i < LANES; i++) lanes[i] = Scalar(i);
    const Real lane = load<Scalar>((const char*)lanes);
    int total = 0, i = 0;
    for (; i < block.pixels / LANES; i++) total += count(gamut.excludes(block.color(i)));
    if (block.pixels % LANES) total += count(gamut.excludes(block.color(i)) & (lane < Scalar(block.pixels % LANES)));
    return total;
}

}  // namespace gc

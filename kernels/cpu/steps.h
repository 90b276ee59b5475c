// The steps of a pass as loops over a block, made from the names and numbers in a Python plan.
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace gc {

using Step = std::function<void(Block&)>;

template <class Map>
GC_LOOP void map_values(const Map& __restrict map, Real* __restrict values, int vectors) {
#pragma GCC unroll 4
    for (int i = 0; i < vectors; i++) values[i] = map(values[i]);
}

template <class Map>
GC_LOOP void map_colors(const Map& __restrict map, Block& __restrict block) {
    for (int i = 0, end = block.vectors(); i < end; i++) {
        block.ahead.advance();
        block.set(i, map(block.color(i)));
    }
}

template <class Map>
Step color_step(Map map) {
    return [=](Block& block) { map_colors(map, block); };
}

// Where and how a curve applies, as in gpucat/backends/plan.py.
struct CurveUse {
    int first, planes;
    std::string domain;
    Scalar bound;
    bool bytes;  // the samples on this side of the pass have 8 bits

    template <class Map, auto LOOP = map_values<Map>>
    Step step(Map map) const {
        return [map, first = first, planes = planes](Block& block) {
            if (block.pixels == BLOCK) return LOOP(map, block.values(first), planes * BLOCK / LANES);
            for (int plane = first; plane < first + planes; plane++) LOOP(map, block.values(plane), block.vectors());
        };
    }

    template <class Curve>
    Step clipped_step(Curve curve) const {
        return step([curve, bound = bound](Real x) { return clipped(curve, x, bound); });
    }

    template <class Curve>
    Step operator()(Curve curve) const {
        if (domain == "mirrored") return step([curve, bound = bound](Real x) { return mirrored(curve, x, bound); });
        return domain == "clipped" ? clipped_step(curve) : step(curve);
    }
};

inline Step power_step(const PowerCurve& curve, const CurveUse& use) {
#ifdef __AVX512F__
    if (use.domain == "plain" && Spline<3, 8>::suits(curve, 1))
        return use.bytes ? use.step(Spline<3, 8>(curve)) : use.step(Spline<4, 8>(curve));
    if (use.domain == "clipped" && Spline<4, 16>::suits(curve, use.bound)) return use.clipped_step(Spline<4, 16>(curve));
#endif
    return use(curve);
}

#ifndef GC_FLOAT64
template <class Fit>
Step fitted_step(Record& r, const CurveUse& use) { return use.step<Fit, map_fitted<Fit>>(Fit(r)); }

// By FORMS of gpucat/backends/rational.py.
inline Step make_fit(Record& r, const CurveUse& use) {
    const std::string form = r.text("form");
    if (form == "Decode") return fitted_step<Decode>(r, use);
    if (form == "Encode") return fitted_step<StraightToeEncode<Rational<6, 6, 1, 2>, true>>(r, use);
    if (form == "RootEncode") return fitted_step<RootEncode>(r, use);
    if (form == "TonedEncode") return fitted_step<BentToeEncode<6, 5, 5, 4>>(r, use);
    if (form == "PolynomialDecode") return fitted_step<PolynomialDecode>(r, use);
    if (form == "SquareDecode") return fitted_step<SquareDecode>(r, use);
    if (form == "TonedDecode") return fitted_step<TonedDecode>(r, use);
    if (form == "ShortEncode") return fitted_step<StraightToeEncode<Rational<3, 3, 1>, false>>(r, use);
    if (form == "ShortTonedEncode") return fitted_step<BentToeEncode<3, 3, 2, 4>>(r, use);
    if (form == "RoughRootEncode") return fitted_step<RoughRootEncode<4, 3>>(r, use);
    if (form == "FourthPowerDecode") return fitted_step<FourthPowerDecode>(r, use);
    if (form == "FourthRootEncode") return fitted_step<FourthRootEncode>(r, use);
    throw std::invalid_argument("unknown form " + form);
}
#endif

inline Step make_curve(Record& r, const CurveUse& use, Tables& tables) {
#ifndef GC_FLOAT64
    if (r.name == "Rational") return make_fit(r, use);
#endif
    if (r.name == "Identity") return use(Identity{});
    if (r.name == "PowerCurve")
        return power_step({{r("power")}, r("scale"), r("shift"), r("gain"), r("offset"), r("knee"), r("slope"), r("intercept")}, use);
    if (r.name == "PqDecode") return use(PqDecode{r("peak")});
    if (r.name == "PqEncode") return use(PqEncode{r("per_peak")});
    if (r.name == "HlgDecode") return use(HlgDecode{r("peak")});
    if (r.name == "HlgEncode") return use(HlgEncode{r("per_peak")});
    if (r.name == "LogDecode") return use(LogDecode{r("scale"), r("shift"), r("knee"), r("slope"), r("intercept")});
    if (r.name == "LogEncode") return use(LogEncode{r("gain"), r("offset"), r("knee"), r("slope"), r("intercept")});
    if (r.name == "Tone") return use(Tone{{r("contrast")}, r("shoulder")});
    if (r.name == "Untone") return use(Untone{{r("per_contrast")}, r("shoulder")});
    if (r.name == "TableDecode") return use(TableDecode{r.table(tables), r("segments")});
    if (r.name == "TableEncode") return use(TableEncode{r.table(tables), r("segments"), r("first_step")});
    throw std::invalid_argument("unknown curve " + r.name);
}

inline Highlights read_highlights(Record& r) {
    return {r.array<3>("neutral"), r.array<3>("per_neutral"), r("knee"), r("per_width"), r("most_rise")};
}

// Colours below the knee stay as they are, and in a photograph most are.
GC_FN bool reaches(const Highlights& highlights, Color c) { return any_at_least(max(max(c.r, c.g), c.b), highlights.knee); }

GC_LOOP inline void restore_highlights(const Highlights& __restrict highlights, Block& __restrict block) {
    for (int i = 0, end = block.vectors(); i < end; i++)
        if (reaches(highlights, block.color(i))) block.set(i, highlights(block.color(i)));
}

inline Step make_color_step(Record& r) {
    if (r.name == "Matrix") return color_step(Matrix{r.array<9>("entries")});
    if (r.name == "EachMatrix") return [](Block& block) { map_colors(Matrix(*block.own), block); };
    if (r.name == "Highlights") return [highlights = read_highlights(r)](Block& block) { restore_highlights(highlights, block); };
    if (r.name == "BluePower") return color_step(BluePower{{r("gain")}, r("floor"), r.array<3>("luminance")});
    if (r.name == "BlueRoot")
        return color_step(BlueRoot{{r("gain")}, {r("start")}, r("floor"), r.array<3>("luminance"), r("exponent"), r("floor_loss")});
    if (r.name == "ToLab") return color_step(ToLab{{r.array<9>("to_xyz")}, r.array<3>("x_less_y"), r.array<3>("z_less_y"), {}});
    throw std::invalid_argument("unknown step " + r.name);
}

// From a Step of gpucat/backends/plan.py.
inline Step make_step(const Object& step, bool bytes, Tables& tables) {
    const Object fields = step["record"], planes = step["planes"];
    Record record(fields);
    if (!planes.size()) return record.whole(make_color_step(record));
    const CurveUse use{int(planes.item(0).number()), int(planes.size()), step["domain"].text(), Scalar(step["bound"].number()), bytes};
    return record.whole(make_curve(record, use, tables));
}

// Leaves the differences in the first plane of `standard`.
using Comparison = std::function<void(Block& standard, Block& sample)>;

template <class Formula>
GC_LOOP void compare_colors(const Formula& __restrict formula, Block& __restrict standard, Block& __restrict sample) {
    for (int i = 0, end = standard.vectors(); i < end; i++) {
        standard.ahead.advance(), sample.ahead.advance();
        standard.planes[0][i] = difference(formula, standard.color(i), sample.color(i));
    }
}

template <class Formula>
Comparison comparison(Formula formula) {
    return [=](Block& standard, Block& sample) { compare_colors(formula, standard, sample); };
}

inline Comparison make_comparison(Record& r) {
    if (r.name == "Cie76") return comparison(Cie76{});
    const Scalars<3> given = r.array<3>("weight");
    const Weights weight{given[0], given[1], given[2]};
    if (r.name == "Cie94") return comparison(Cie94{weight, r("k1"), r("k2")});
    if (r.name == "Cmc") return comparison(Cmc{weight});
    if (r.name == "Ciede2000") return comparison(Ciede2000{weight});
    throw std::invalid_argument("unknown formula " + r.name);
}

inline int count_excluded(Gamut gamut, const Block& block) {
    Scalar lanes[LANES];
    for (int i = 0; i < LANES; i++) lanes[i] = Scalar(i);
    const Real lane = load<Scalar>((const char*)lanes);
    Tally outside;
    int i = 0;
    for (; i < block.pixels / LANES; i++) outside.add(gamut.excludes(block.color(i)));
    if (block.pixels % LANES) outside.add(gamut.excludes(block.color(i)) & (lane < Scalar(block.pixels % LANES)));
    return outside.total();
}

}  // namespace gc

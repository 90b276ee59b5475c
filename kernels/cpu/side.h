// One half of a pass: between stored pixels and the linear light or Lab in the middle.
#include <optional>

namespace gc {

// A Coding of gpucat/arrays/ycbcr.py.
struct Coding {
    struct Axis {
        int step;
        bool cosited;

        explicit Axis(const Object& axis) : step(int(axis["step"].number())), cosited(axis["cosited"].number() != 0) {}
    };

    Affine affine;
    Axis across, down;
    Scalar top, quantum;

    explicit Coding(const Object& coding)
        : affine{{coding["affine"]["entries"].scalars<9>()}, coding["affine"]["offset"].scalars<3>()},
          across(coding["across"]), down(coding["down"]),
          top(Scalar(coding["top"].number())), quantum(Scalar(coding["quantum"].number())) {}
};

class Side {
    Levels levels;
    std::vector<Step> steps;
    Tables tables;
    std::optional<ByteTable> table;  // in place of the levels and the first steps

    std::vector<Step> make_steps(const Object& listed, bool bytes) {
        std::vector<Step> made;
        for (size_t i = 0; i < listed.size(); i++) made.push_back(make_step(listed.item(i), bytes, tables));
        return made;
    }

    // None for an EachMatrix.
    static std::optional<Matrix> matrix_of(const Object& fields) {
        Record r(fields);
        if (r.name == "EachMatrix") return std::nullopt;
        return r.whole(Matrix{r.array<9>("entries")});
    }

    static std::optional<Highlights> highlights_of(const Object& fields) {
        if (fields.is_none()) return std::nullopt;
        Record r(fields);
        return r.whole(read_highlights(r));
    }

    // From one of the shortcuts in gpucat/backends/cpu_forms.py.
    void take(Record& r) {
        const std::optional<Matrix> matrix = matrix_of(r.field("matrix"));
        if (r.name == "ByteTable") table.emplace(levels, make_steps(r.field("curves"), true), highlights_of(r.field("highlights")), matrix);
        if (r.name == "LinearPass") linear = LinearPass{matrix.value_or(Matrix{}), r("bound"), r("reversed") != 0};
        r.whole(true);
    }

public:
    std::optional<LinearPass> linear;  // a reader's way to do the whole pass
    std::optional<Coding> video;

    Side(const Object& plan, const Object& form) : levels{form["scale"].scalars<4>(), plan["shift"].scalars<4>(), {}} {
        const Scalars<4> positions = plan["positions"].scalars<4>();
        for (int plane = 0; plane < 4; plane++) levels.planes[int(positions[plane]) & 3] = plane;
        steps = make_steps(form["steps"], plan["dtype"]["itemsize"].number() == 1);
        if (!plan["video"].is_none()) video.emplace(plan["video"]);
        const Object shortcut = form["shortcut"];
        if (shortcut.is_none()) return;
        Record record(shortcut);
        take(record);
    }

    void run_steps(Block& block) const {
        for (const Step& step : steps) step(block);
    }

    void read(const Run& run, Block& block) const {
        table ? (*table)(run, block) : gc::read(run, levels, block);
        run_steps(block);
    }

    void write(const Run& run, Block& block) const {
        run_steps(block);
        gc::write(run, levels, block);
    }
};

}  // namespace gc

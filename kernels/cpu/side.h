// One half of a pass: between stored pixels and the linear light or Lab in the middle.
#include <optional>

namespace gc {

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

    // From one of the shortcuts in gpucat/backends/cpu_forms.py.
    void take(Record& r) {
        if (r.name == "ByteTable") table.emplace(levels, make_steps(r.field("curves"), true), Matrix{r.array<9>("matrix")});
        if (r.name == "LinearPass") linear = LinearPass{{r.array<9>("matrix")}, r("bound"), r("reversed") != 0};
        r.whole(true);
    }

public:
    std::optional<LinearPass> linear;  // a reader's way to do the whole pass

    Side(const Object& plan, const Object& form) : levels{form["scale"].scalars<4>(), plan["shift"].scalars<4>(), {}} {
        const Scalars<4> positions = plan["positions"].scalars<4>();
        for (int plane = 0; plane < 4; plane++) levels.planes[int(positions[plane]) & 3] = plane;
        steps = make_steps(form["steps"], plan["dtype"]["itemsize"].number() == 1);
        const Object shortcut = form["shortcut"];
        if (shortcut.is_none()) return;
        Record record(shortcut);
        take(record);
    }

    void read(const Run& run, Block& block) const {
        table ? (*table)(run, block) : gc::read(run, levels, block);
        for (const Step& step : steps) step(block);
    }

    void write(const Run& run, Block& block) const {
        for (const Step& step : steps) step(block);
        gc::write(run, levels, block);
    }
};

}  // namespace gc

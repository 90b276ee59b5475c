// Which builds can run here. It asks the processor itself, as clang-cl links no __builtin_cpu_supports.
#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace gc {

struct Processor {
    bool avx2 = false, avx512 = false;

#ifdef __x86_64__
    Processor() {
        const auto all = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
        unsigned basic, extended, saved, a, b, c, d;
        if (!__get_cpuid(1, &a, &b, &basic, &d) || !__get_cpuid_count(7, 0, &a, &extended, &c, &d)) return;
        if (!all(basic, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C)) return;
        __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));  // the registers that the operating system keeps
        constexpr unsigned YMM = 0x06, ZMM = 0xE6;
        avx2 = all(saved, YMM) && all(extended, bit_AVX2);
        avx512 = avx2 && all(saved, ZMM) && all(extended, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL);
    }
#endif
};

}  // namespace gc

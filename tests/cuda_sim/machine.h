// What translated PTX runs on. Every register is 64 bits, and is reinterpreted by each instruction.
// Hundreds of kernels are compiled over this file, so it does without <cmath> and has few templates.
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

#include <initializer_list>
#include <limits>

extern "C" {
int fesetround(int);
void* malloc(size_t);
double exp2(double), log2(double), sqrt(double), nearbyint(double), trunc(double), floor(double), ceil(double);
double fma(double, double, double), fmin(double, double), fmax(double, double), fabs(double), copysign(double, double);
float fmaf(float, float, float), fminf(float, float), fmaxf(float, float), fabsf(float), copysignf(float, float);
}
enum { FE_TONEAREST = 0, FE_DOWNWARD = 0x400, FE_UPWARD = 0x800, FE_TOWARDZERO = 0xC00 };  // x86-64's

typedef uint64_t Word;

inline _Float16 as_f16(Word word) { return __builtin_bit_cast(_Float16, uint16_t(word)); }
inline float as_f32(Word word) { return __builtin_bit_cast(float, uint32_t(word)); }
inline double as_f64(Word word) { return __builtin_bit_cast(double, word); }
inline Word from_f16(_Float16 value) { return __builtin_bit_cast(uint16_t, value); }
inline Word from_f32(float value) { return __builtin_bit_cast(uint32_t, value); }
inline Word from_f64(double value) { return __builtin_bit_cast(Word, value); }

// A subnormal float32 becomes a zero of its sign.
inline Word flush(Word word) { return word & 0x7F800000 ? word : word & 0x80000000; }
inline float as_flushed(Word word) { return as_f32(flush(word)); }
inline Word from_flushed(float value) { return flush(from_f32(value)); }

template <class T>
inline T saturate(double value) {
    using Limits = std::numeric_limits<T>;
    return value != value ? 0 : value <= double(Limits::min()) ? Limits::min() : value >= double(Limits::max()) ? Limits::max() : T(value);
}

template <class T>
inline T opaque(T value) {
    volatile T copy = value;
    return copy;
}
#define ROUNDED(mode, T, expression) ({ fesetround(mode); volatile T result = (expression); fesetround(FE_TONEAREST); (T)result; })

// An exact result, moved by up to `bound` (relative to `scale`) in a way that depends on the argument alone.
// Powers of two, and arguments of 0, stay exact, as on the hardware.
inline float approximate(double exact, float argument, double bound, double scale) {
    const uint32_t bits = from_f32(argument), hash = bits * 2654435761u;
    if (!__builtin_isfinite(exact) || !(bits << 9)) return exact;
    return exact + (bound - 0x1p-24) * scale * (int32_t(hash ^ hash << 15) * 0x1p-31);
}

static Word special[12];  // tid, ctaid, nctaid and ntid, each with x, y and z
static void** arguments;
static const Word* ranges;  // the start and end of each allocation that the kernel may touch, then 0
extern const Word constants[];  // likewise, for the module's own tables
static int faulted;
alignas(16) static char shared[49152], nowhere[64];

__attribute__((noinline)) static Word checked(Word address, Word size) {
    if ((address & (size - 1)) == 0)
        for (const Word* range : {ranges, constants})
            for (; *range; range += 2)
                if (address >= range[0] && address + size <= range[1]) return address;
    faulted = 1;
    return Word(nowhere);
}

// A block that has barriers runs each thread as a fibre, up to the next barrier in turn. Fibres are made once, and
// switch by the compiler's own jumps, as swapcontext makes a system call each time.
typedef void* Place[5];
static Place scheduler, fibres[1024];
static Word running, made;
static void (*kernel)();
static bool returned;

__attribute__((noipa)) static void jump(Place to) { __builtin_longjmp(to, 1); }

__attribute__((noipa)) static void hand_over(Place from, Place to) {
    if (!__builtin_setjmp(from)) jump(to);
}

inline void barrier() { hand_over(fibres[running], scheduler); }

static void fibre() {
    for (;;) barrier(), kernel(), returned = true;
}

// It waits at its first barrier for a kernel to run.
__attribute__((noipa)) static void make_fibre() {
    constexpr Word STACK = 1 << 16;
    ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = malloc(STACK), context.uc_stack.ss_size = STACK;
    makecontext(&context, fibre, 0);
    running = made++;
    if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

static void enter(Word thread) {
    special[0] = thread % special[9], special[1] = thread / special[9] % special[10];
    special[2] = thread / special[9] / special[10];
}

static void run_with_barriers(Word threads) {
    while (made < threads) make_fibre();
    bool done[1024] = {};
    for (Word left = threads; left;)
        for (Word t = 0; t < threads; t++) {
            if (done[t]) continue;
            enter(t), returned = false;
            hand_over(scheduler, fibres[running = t]);
            left -= done[t] = returned;
        }
}

static int launch(void (*entry)(), bool has_barriers, const Word* shape, void** values, const Word* allowed) {
    kernel = entry, arguments = values, ranges = allowed, faulted = 0;
    __builtin_memcpy(special + 6, shape, 6 * sizeof(Word));
    const Word threads = shape[3] * shape[4] * shape[5];
    for (special[5] = 0; special[5] < shape[2]; special[5]++)
        for (special[4] = 0; special[4] < shape[1]; special[4]++)
            for (special[3] = 0; special[3] < shape[0]; special[3]++)
                if (has_barriers) run_with_barriers(threads);
                else for (Word t = 0; t < threads; t++) enter(t), kernel();
    return faulted;
}

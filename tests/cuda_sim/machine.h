// What translated PTX runs on. Every register is 64 bits, and is reinterpreted by each instruction.
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include <initializer_list>
#include <limits>
#include <type_traits>

typedef uint64_t Word;

template <class T>
inline T as(Word word) {
    T value;
    memcpy(&value, &word, sizeof value);
    return value;
}

template <class T>
inline Word word(T value) {
    if constexpr (std::is_integral_v<T>) return Word(value);
    Word result = 0;
    memcpy(&result, &value, sizeof value);
    return result;
}

template <class T>
inline T flush(T value) {
    if constexpr (std::is_same_v<T, float>) return fabsf(value) < 0x1p-126f ? copysignf(0, value) : value;
    return value;
}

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
    const uint32_t bits = word(argument), hash = bits * 2654435761u;
    if (!isfinite(exact) || !(bits << 9)) return exact;
    return exact + (bound - 0x1p-24) * scale * (int32_t(hash ^ hash << 15) * 0x1p-31);
}

static Word special[12];  // tid, ctaid, nctaid and ntid, each with x, y and z
static void** arguments;
static const Word* ranges;  // the start and end of each allocation that the kernel may touch, then 0
extern const Word constants[];  // likewise, for the module's own tables
static int faulted;
alignas(16) static char shared[49152], nowhere[64];

inline Word checked(Word address, Word size) {
    if (address % size == 0)
        for (const Word* range : {ranges, constants})
            for (; *range; range += 2)
                if (address >= range[0] && address + size <= range[1]) return address;
    faulted = 1;
    return Word(nowhere);
}

// A block that has barriers runs each thread as a fibre, up to the next barrier in turn.
static ucontext_t scheduler, *running;
static void (*kernel)();
static bool returned;
inline void barrier() { swapcontext(running, &scheduler); }
static void fibre() { kernel(), returned = true; }

static void enter(Word thread) {
    special[0] = thread % special[9], special[1] = thread / special[9] % special[10];
    special[2] = thread / special[9] / special[10];
}

static void run_with_barriers(Word threads) {
    constexpr Word STACK = 1 << 15;
    static ucontext_t contexts[1024];
    static char* stacks = (char*)malloc(1024 * STACK);
    bool done[1024] = {};
    for (Word t = 0; t < threads; t++) {
        getcontext(contexts + t);
        contexts[t].uc_stack.ss_sp = stacks + t * STACK, contexts[t].uc_stack.ss_size = STACK;
        contexts[t].uc_link = &scheduler;
        makecontext(contexts + t, fibre, 0);
    }
    for (Word left = threads; left;)
        for (Word t = 0; t < threads; t++) {
            if (done[t]) continue;
            enter(t), returned = false;
            swapcontext(&scheduler, running = contexts + t);
            left -= done[t] = returned;
        }
}

static int launch(void (*entry)(), bool has_barriers, const Word* shape, void** values, const Word* allowed) {
    kernel = entry, arguments = values, ranges = allowed, faulted = 0;
    memcpy(special + 6, shape, 6 * sizeof(Word));
    const Word threads = shape[3] * shape[4] * shape[5];
    for (special[5] = 0; special[5] < shape[2]; special[5]++)
        for (special[4] = 0; special[4] < shape[1]; special[4]++)
            for (special[3] = 0; special[3] < shape[0]; special[3]++)
                if (has_barriers) run_with_barriers(threads);
                else for (Word t = 0; t < threads; t++) enter(t), kernel();
    return faulted;
}

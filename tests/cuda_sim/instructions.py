"""One PTX instruction as a C++ statement. One that is not modelled raises."""

import re

TYPES = {"pred": "bool", "f16": "_Float16", "f32": "float", "f64": "double"}
TYPES |= {f"{kind}{bits}": f"{'u' * (kind != 's')}int{bits}_t" for kind in "bus" for bits in (8, 16, 32, 64)}
SPECIAL = {
    f"%{name}.{axis}": f"special[{3 * n + a}]"
    for n, name in enumerate(("tid", "ctaid", "nctaid", "ntid"))
    for a, axis in enumerate("xyz")
}
ROUNDING = {"rm": "FE_DOWNWARD", "rp": "FE_UPWARD", "rz": "FE_TOWARDZERO"}
TO_INTEGER = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
COMPARISONS = {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "lo": "<",
    "ls": "<=",
    "hi": ">",
    "hs": ">=",
}
FORMULAS = {
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in zip(("add", "sub", "mul", "div", "rem", "and", "or", "xor"), "+-*/%&|^", strict=True)
    },
    "mov": "{0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "neg": "-{0}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "sqrt": "sqrt(double({0}))",
    "rsqrt": "1 / sqrt(double({0}))",
    "rcp": "1 / double({0})",
    "ex2": "exp2(double({0}))",
    "lg2": "log2(double({0}))",
}
# C has these for double, and with an "f" for float.
FLOAT_FORMULAS = {
    "abs": "fabs{f}({0})",
    "copysign": "copysign{f}({1}, {0})",
    "fma": "fma{f}({0}, {1}, {2})",
    "min": "fmin{f}({0}, {1})",
    "max": "fmax{f}({0}, {1})",
}
# The PTX ISA's bounds on .approx.f32: relative, but for a logarithm between 0.5 and 2, absolute.
ERRORS = {"ex2": "0x1p-22", "lg2": "0x1p-22", "rcp": "0x1p-23", "sqrt": "0x1p-23", "rsqrt": "0x1.12p-23"}
MODIFIERS = {*TYPES, *ROUNDING, *TO_INTEGER, "rn", "ftz", "sat", "approx", "lo", "hi", "wide", "full"}


def register(name):
    return name.strip().replace("%", "r_")


def _bits(kind):
    return int(kind[1:])


def _members(operand):
    return re.findall(r"[^{},\s]+", operand)


class Instruction:
    def __init__(self, opcode, operands, symbols):
        self.opcode, self.operands, self.symbols = opcode, operands, symbols
        self.name, *self.modifiers = opcode.split(".")
        self.types = [each for each in self.modifiers if each in TYPES]
        self.type = self.types[-1] if self.types else None
        self.rounding = next((ROUNDING[each] for each in self.modifiers if each in ROUNDING), None)

    def translate(self):
        if (
            self.name not in ("ld", "st", "atom", "red", "setp", "bra", "bar", "cvta")
            and set(self.modifiers) - MODIFIERS
        ):
            return self.refuse()
        if self.name in ("mul", "mad") and self.type[0] != "f":
            return self.integer_product()
        return getattr(self, f"op_{self.name}", self.formula)()

    def refuse(self):
        raise NotImplementedError(f"the simulated device does not model {self.opcode} {', '.join(self.operands)}")

    def raw(self, operand):
        if re.fullmatch(r"0[fd][0-9A-F]+", operand):
            return f"0x{operand[2:]}ull"
        if re.match(r"-?\d", operand):
            return f"Word({operand.rstrip('U')}ull)"
        return SPECIAL.get(operand) or self.symbols.get(operand) or register(operand)

    def float_form(self, kind):
        return "flushed" if kind == "f32" and "ftz" in self.modifiers else kind

    def value_of(self, word, kind):
        return f"as_{self.float_form(kind)}({word})" if kind[0] == "f" else f"{TYPES[kind]}({word})"

    def word_of(self, value, kind):
        return f"from_{self.float_form(kind)}({value})" if kind[0] == "f" else f"Word({TYPES[kind]}({value}))"

    def get(self, index, kind=None):
        value = self.value_of(self.raw(self.operands[index]), kind or self.type)
        return f"opaque({value})" if self.rounding else value

    def put(self, value, kind=None):
        kind = kind or self.type
        if self.rounding:
            value = f"ROUNDED({self.rounding}, {TYPES[kind]}, {value})"
        if "sat" in self.modifiers:
            value = f"fmin(fmax({value}, 0), 1)" if kind in ("f32", "f64") else self.refuse()
        return f"{self.raw(self.operands[0])} = {self.word_of(value, kind)};"

    def formula(self):
        formula = (self.type or "").startswith("f") and FLOAT_FORMULAS.get(self.name)
        formula = formula or FORMULAS.get(self.name) or self.refuse()
        value = formula.format(*map(self.get, range(1, len(self.operands))), f="f" if self.type == "f32" else "")
        if "approx" in self.modifiers and self.type == "f32" and self.name in ERRORS:
            scale = f"fmax(fabs({value}), 1)" if self.name == "lg2" else value
            value = f"approximate({value}, {self.get(1)}, {ERRORS[self.name]}, {scale})"
        return self.put(value)

    def integer_product(self):
        kind = f"{self.type[0]}{2 * _bits(self.type)}" if "wide" in self.modifiers else self.type
        value = f"({'unsigned ' * (self.type[0] != 's')}__int128){self.get(1)} * {self.get(2)}"
        value = f"({value} >> {_bits(self.type)})" if "hi" in self.modifiers else value
        return self.put(value + (f" + {self.get(3, kind)}" if self.name == "mad" else ""), kind)

    def address(self, operand, size):
        base, _, offset = operand[1:-1].partition("+")
        address = f"{self.raw(base)} + ({offset or 0})"
        if "shared" in self.modifiers:
            return f"(shared + uint32_t({address}))"
        if {"param", "local", "const"} & set(self.modifiers):
            return f"(char*)({address})"
        return f"(char*)checked({address}, {size})"

    def stored_type(self):
        """A float moves as its bits."""
        return TYPES[self.type.replace("f", "b")]

    def op_ld(self):
        names, size = _members(self.operands[0]), _bits(self.type) // 8
        loads = (f"{self.raw(name)} = (({self.stored_type()}*)p)[{n}];" for n, name in enumerate(names))
        return f"{{ char* p = {self.address(self.operands[1], size * len(names))}; {' '.join(loads)} }}"

    def op_st(self):
        names, size, kind = _members(self.operands[1]), _bits(self.type) // 8, self.stored_type()
        stores = (f"(({kind}*)p)[{n}] = {self.raw(name)};" for n, name in enumerate(names))
        return f"{{ char* p = {self.address(self.operands[0], size * len(names))}; {' '.join(stores)} }}"

    def op_atom(self):
        if "add" not in self.modifiers:
            return self.refuse()
        place = f"({TYPES[self.type]}*){self.address(self.operands[1], _bits(self.type) // 8)}"
        return f"{{ auto p = {place}; auto old = *p; *p += {self.get(2)}; {self.put('old')} }}"

    def op_mov(self):
        target, source = self.operands
        if "{" not in target + source:
            return self.formula()
        names = _members(target if "{" in target else source)
        width = _bits(self.type) // len(names)
        mask = f"{(1 << width) - 1}ull"
        if "{" in target:
            return " ".join(
                f"{self.raw(name)} = {self.raw(source)} >> {n * width} & {mask};"
                for n, name in enumerate(names)
                if name != "_"
            )
        fields = (f"({self.raw(name)} & {mask}) << {n * width}" for n, name in enumerate(names))
        return f"{self.raw(target)} = {' | '.join(fields)};"

    def op_cvt(self):
        target, source = self.types
        value = self.get(1, source)
        for function in (TO_INTEGER[each] for each in self.modifiers if each in TO_INTEGER):
            value = f"{function}(double({value}))"
        return self.put(
            f"saturate<{TYPES[target]}>({value})" if source[0] == "f" and target[0] != "f" else value, target
        )

    def op_setp(self):
        if len(self.operands) != 3:
            return self.refuse()
        test, a, b = self.modifiers[0], self.get(1), self.get(2)
        unordered = f"__builtin_isunordered({a}, {b})" if self.type[0] == "f" else "false"
        if test in ("nan", "num"):
            return self.put("!" * (test == "num") + unordered, "pred")
        compared = f"{a} {COMPARISONS[test[:2]]} {b}"
        return self.put(f"{unordered} || {compared}" if test.endswith("u") else f"!{unordered} && {compared}", "pred")

    def op_selp(self):
        return self.put(f"{self.raw(self.operands[3])} ? {self.get(1)} : {self.get(2)}")

    def op_not(self):
        return self.put(("!" if self.type == "pred" else "~") + self.get(1))

    def op_shl(self):
        count = f"({self.get(2, 'u32')} < {_bits(self.type)} ? {self.get(2, 'u32')} : {_bits(self.type)})"
        return self.put(f"(__int128){self.get(1)} {'<<' if self.name == 'shl' else '>>'} {count}")

    op_shr = op_shl

    def op_bfi(self):
        mask = f"(((Word(1) << {self.get(4, 'u8')}) - 1) << {self.get(3, 'u8')})"
        return self.put(f"{self.get(2)} & ~{mask} | Word({self.get(1)}) << {self.get(3, 'u8')} & {mask}")

    def op_popc(self):
        return self.put(f"__builtin_popcountll({self.get(1)})", "u32")

    def op_clz(self):
        return self.put(
            f"{self.get(1)} ? __builtin_clzll({self.get(1)}) - {64 - _bits(self.type)} : {_bits(self.type)}", "u32"
        )

    def op_cvta(self):
        return f"{self.raw(self.operands[0])} = {self.raw(self.operands[1])};"

    def op_bra(self):
        return f"goto {self.operands[0]};"

    def op_ret(self):
        return "return;"

    def op_bar(self):
        return "barrier();" if self.modifiers == ["sync"] else self.refuse()

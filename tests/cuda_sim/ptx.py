"""Translates a PTX module into C++ over machine.h."""

import re
from pathlib import Path

from tests.cuda_sim.instructions import Instruction, register

MACHINE = Path(__file__).with_name("machine.h").read_text()
NAME = r"\w+"
LONGEST_OPTIMISED = 12_000  # characters of PTX; the optimiser is slow over a long unrolled function
_CONSTANT = re.compile(r"^\.(?:global|const) \.align \d+ \.b8 ([\w$]+)\[\d+\] = (\{.*\});", re.M)
_SHARED = re.compile(r"\.shared \.align \d+ \.b8 ([\w$]+)\[(\d+)\]")
_BODY = r"[^;{]*^\{(.*?)^\}\s*(?=\Z|^\.|\t\.globl)"
_ENTRY = re.compile(r"\.entry (\w+)\((.*?)\)" + _BODY, re.S | re.M)
_FUNCTION = re.compile(r"^\.func\s*(\([^)]*\))?\s*(\w+)\s*\(([^)]*)\)" + _BODY, re.S | re.M)
_PARAMETER = re.compile(r"\.[busf](\d+) (?:\.ptr \.align \d+ )?(\w+)(?:\[(\d+)\])?")
_STATEMENT = re.compile(r"[\w$]+:|[{}]|[^;{}\s][^;]*;")


def _statement(text, symbols):
    if text in "{}":
        return text
    if text.endswith(":"):
        return text + ";"
    if text.startswith((".pragma", ".shared")):
        return ""
    if declared := re.match(r"\.reg\s*\.\w+\s+(.*)", text):
        numbered = re.match(r"(.*)<(\d+)>", declared[1])
        names = [f"{numbered[1]}{n}" for n in range(int(numbered[2]))] if numbered else declared[1].split(",")
        return f"Word {', '.join(map(register, names))};"
    if local := re.match(r"\.(?:local|param) .*\s(\w+)(?:\[(\d+)\])?$", text):
        symbols[local[1]] = f"Word({local[1]})"
        return f"alignas(16) char {local[1]}[{local[2] or 8}];"
    if call := re.match(r"call(?:\.uni)?\s*(?:\((\w+)\),)?\s*(\w+),\s*\((.*)\)", text, re.S):
        return f"{call[2]}({', '.join(filter(None, [call[1], *re.findall(NAME, call[3])]))});"
    negation, predicate, opcode, operands = re.match(r"(?:@(!?)(%?\w+)\s+)?([\w.]+)\s*(.*)", text, re.S).groups()
    code = Instruction(opcode, re.findall(r"\{[^}]*\}|[^,\s]+", operands), symbols).translate()
    return f"if ({negation}{register(predicate)}) {{ {code} }}" if predicate else code


def _block(body, symbols):
    return [_statement(text.rstrip(";").strip(), symbols) for text in _STATEMENT.findall(body)]


def translate(module):
    """The source, and for each kernel the size of each parameter."""
    module = re.sub(r"//.*", "", module)
    lines, symbols, sizes, shared = [MACHINE], {}, {}, 0
    for name, values in _CONSTANT.findall(module):
        lines.append(f"alignas(16) static uint8_t {name}[] = {values};")
        symbols[name] = f"Word({name})"
    bounds = "".join(f"Word({name}), Word({name} + sizeof {name}), " for name in symbols)
    lines.append(f"const Word constants[] = {{{bounds}0}};")
    for name, size in _SHARED.findall(module):
        symbols[name], shared = f"Word({shared})", shared + -(-int(size) // 16) * 16
    for result, name, parameters, body in _FUNCTION.findall(module):
        names = [each for _, each, _ in _PARAMETER.findall(result + parameters)]
        symbols |= {each: f"Word({each})" for each in names}
        lines += [f"static void {name}({', '.join(f'char* {each}' for each in names)}) {{", *_block(body, symbols), "}"]
    for name, parameters, body in _ENTRY.findall(module):
        parameters = _PARAMETER.findall(parameters)
        sizes[name] = [int(bits) // 8 * int(count or 1) for bits, _, count in parameters]
        symbols |= {parameter: f"Word(arguments[{n}])" for n, (_, parameter, _) in enumerate(parameters)}
        attribute = '__attribute__((optimize("O0")))' if len(body) > LONGEST_OPTIMISED else ""
        lines.append(f"{attribute} static void kernel_{name}() {{")
        lines += _block(body, symbols)
        call = f"launch(kernel_{name}, {int('bar.sync' in body)}, shape, values, allowed)"
        lines.append(f'}}\nextern "C" int run_{name}(Word* shape, void** values, Word* allowed) {{ return {call}; }}')
    return "\n".join(lines), sizes

"""C code that runs FFCx's kernels on a batch of four or eight cells, with SIMD instructions.

A compiler finds little to vectorise within one cell's kernel. So every number that depends on the
cell becomes a vector with one entry for each cell of the batch, by the vector extension of GCC and
Clang. The tables of the basis stay scalars. All these vectors are of doubles, so there is no
integer division.

This module alone uses FFCx's internals. If it raises an error, DOLFINx assembles the form instead.
The cache key includes a hash of this file, so any edit makes every form compile again.
"""

from math import prod
from typing import Any

import ffcx
import ufl
from ffcx.analysis import analyze_ufl_objects
from ffcx.codegeneration import lnodes
from ffcx.codegeneration.backend import FFCXBackend
from ffcx.codegeneration.C.formatter import Formatter, math_table
from ffcx.codegeneration.integral_generator import IntegralGenerator
from ffcx.ir.representation import compute_ir

from fsi_nsch.fem.patch import CELLS
from fsi_nsch.fem.rewriting import IDS_PER_RULE, LARGEST_INT

_FUNCTIONS = math_table["float64"] | {"atan2": "atan2"}
"""The name in C of each function that is applied to the entries of a vector one by one."""

_HEAD = """
#include <math.h>
#include <stdint.h>
#include <string.h>
#ifdef __AVX512F__
#define BATCH 8
#else
#define BATCH 4
#endif
typedef double batch __attribute__((vector_size(8 * BATCH)));
typedef int64_t mask __attribute__((vector_size(8 * BATCH)));
#define ALL(x) ((batch){0} + (x))
#define FOR(i, n) for (int i = 0; i < (n); ++i)
#define EACH(call) ({ batch y_; FOR(l_, BATCH) y_[l_] = call; y_; })

static inline batch choose(mask m, batch a, batch b)
{ return (batch)((m & (mask)a) | (~m & (mask)b)); }
static inline batch min_value(batch a, batch b) { return choose(b < a, b, a); }
static inline batch max_value(batch a, batch b) { return choose(b > a, b, a); }

static inline void gather(batch* to, const double* from, const int32_t* map, int dofs, int block,
                          const long* cell)
{ FOR(i, dofs) FOR(l, BATCH) FOR(k, block)
    to[i * block + k][l] = from[(long)map[cell[l] * dofs + i] * block + k]; }

static inline void scatter(double* to, const batch* from, const int32_t* map, int rows, int height,
                           int columns, int width, const long* cell, int used)
{ FOR(i, rows) FOR(j, columns) FOR(l, used) {
    double* block = to + (long)map[(cell[l] * rows + i) * columns + j] * height * width;
    FOR(a, height) FOR(b, width)
      block[a * width + b] += from[((i * height + a) * columns + j) * width + b][l]; } }
"""

_KERNEL = """
static void kernel_{number}(batch* restrict A, const batch* restrict w, const double* restrict c,
    const batch* restrict coordinate_dofs, const int* restrict entity_local_index,
    const uint8_t* restrict quadrature_permutation)
{{
{body}
}}
"""

_LOOP = """
void assemble(int side, int facet, int count, const int32_t* cells, const double** data,
              const int32_t** maps, const double* c, const int32_t* targets, double* out)
{{
  const uint8_t unpermuted = 0;
  if (!({present})) return;
  for (int first = 0; first < count; first += BATCH) {{
    int used = count - first < BATCH ? count - first : BATCH;
    long cell[BATCH];
    batch x[{nodes} * 3], w[{inputs} + 1], A[{outputs}];
    FOR(l, BATCH) cell[l] = cells[first + (l < used ? l : 0)];
    gather(x, data[0], maps[0], {nodes}, 3, cell);
    {gathers}
    memset(A, 0, sizeof A);
    {calls}
    scatter(out, A, targets, {shape}, cell, used);
  }}
}}
"""


class _Formatter(Formatter):
    """Writes FFCx's syntax tree as C, with vectors for its variables and masks for its booleans."""

    def __call__(self, node: Any) -> str:
        match node:
            case lnodes.VariableDecl() if node.symbol.dtype == lnodes.DataType.BOOL:
                return f"mask {self(node.symbol)} = {self(node.value)};\n"
            case lnodes.VariableDecl():
                return f"batch {self(node.symbol)} = ALL({self(node.value)});\n"
            case lnodes.ArrayDecl() if not node.const:
                sizes = "".join(f"[{size}]" for size in node.sizes)
                return f"batch {self(node.symbol)}{sizes} = {{0}};\n"
            case lnodes.LiteralInt() if abs(node.value) > LARGEST_INT:
                return repr(float(node.value))
            case lnodes.Assign():
                return f"{self(node.lhs)} = ALL({self(node.rhs)});\n"
            case lnodes.EQ() | lnodes.NE() | lnodes.LT() | lnodes.GT() | lnodes.LE() | lnodes.GE():
                return f"(ALL({self(node.lhs)}) {node.op} ALL({self(node.rhs)}))"
            case lnodes.And() | lnodes.Or():
                return f"({self(node.lhs)} {node.op[0]} {self(node.rhs)})"
            case lnodes.Not():
                return f"~({self(node.arg)})"
            case lnodes.Conditional():
                choices = f"ALL({self(node.true)}), ALL({self(node.false)})"
                return f"choose({self(node.condition)}, {choices})"
            case lnodes.MathFunction():
                return self._function(node.function, [f"ALL({self(x)})" for x in node.args])
        return super().__call__(node)

    @staticmethod
    def _function(name: str, arguments: list[str]) -> str:
        if name in ("min_value", "max_value"):
            return f"{name}({', '.join(arguments)})"
        if name not in _FUNCTIONS:
            raise NotImplementedError(f"the function {name} is not supported")
        entries = ", ".join(f"{x}[l_]" for x in arguments)
        return f"EACH({_FUNCTIONS[name]}({entries}))"


def _layout(element: Any) -> tuple[int, int]:
    """The number of basis functions on a cell, and the number of components of each."""
    return element.dim // element.block_size, element.block_size


def source(form: ufl.Form) -> str:
    """The C function `assemble` for a linear or bilinear form, after `separate_rules`.

    `data` and `maps` point to the values and the dof map of the mesh's points, and then to those
    of each of `form.coefficients()`. `targets` gives the block of `out` for each of a cell's basis
    functions, or for each pair of them.
    """
    options = ffcx.get_options({"scalar_type": "float64"})
    analysis = analyze_ufl_objects([form], options["scalar_type"])
    (data,), integrals = analysis.form_data, compute_ir(analysis, {}, "", options, False).integrals
    kernels, calls, tests = [], [], []
    for number, (integral, where) in enumerate(zip(integrals, data.integral_data, strict=True)):
        if len(integral.expression.integrand) > 1:
            raise NotImplementedError("several quadrature rules in one kernel are not supported")
        ((cell_type, _),) = integral.expression.integrand
        tree = IntegralGenerator(integral, FFCXBackend(integral, options)).generate(cell_type)
        kernels.append(_KERNEL.format(number=number, body=_Formatter("float64")(tree)))
        on_cells = where.integral_type == "cell"
        sides = [CELLS] if on_cells else [n % IDS_PER_RULE for n in where.subdomain_id]
        tests.append(" || ".join(f"side == {side}" for side in sides))
        calls.append(f"if ({tests[-1]}) kernel_{number}(A, w, c, x, &facet, &unpermuted);")

    gathers, inputs = [], 0
    for k in data.original_coefficient_positions:
        dofs, block = _layout(form.coefficients()[k].ufl_element())
        gathers.append(
            f"gather(w + {inputs}, data[{k + 1}], maps[{k + 1}], {dofs}, {block}, cell);"
        )
        inputs += dofs * block
    shape = [*(n for x in form.arguments() for n in _layout(x.ufl_element())), 1, 1][:4]
    loop = _LOOP.format(
        present=" || ".join(tests) or 0,
        nodes=_layout(form.ufl_domain().ufl_coordinate_element())[0],
        inputs=inputs,
        outputs=prod(shape),
        gathers="\n    ".join(gathers),
        calls="\n    ".join(calls),
        shape=", ".join(map(str, shape)),
    )
    return "".join([_HEAD, *kernels, loop])

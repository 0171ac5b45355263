/* The numerical part of `node_matrix.py`, which defines `LANES` and fills the structures.
 *
 * The unknowns of a node are adjacent. Its rows are stored as two dense panels, by columns: panel i
 * has the columns up to the node's own, and panel count + i those after them. One column of a panel
 * fills the first lanes of some vectors. The others hold whatever follows it, and are never kept.
 * Each function treats the nodes from `begin` to `end`, so that threads can share the work.
 */
#define EACH(i, begin, end) for (int64_t i = (begin); i < (end); ++i)
#define SIZE(A, i) (A->first[i + 1] - A->first[i])

typedef real Vector __attribute__((vector_size(32), aligned(sizeof(real)), may_alias));
#define WIDTH (int)(32 / sizeof(real))
#define PART(entry, h) (*(Vector*)((entry) + (h) * WIDTH))
/* Over the vectors that a column of this height fills. */
#define FOR_PARTS(h, height) for (int h = 0; h == 0 || (LANES > WIDTH && h * WIDTH < (height)); ++h)

typedef real Column[LANES];
typedef struct { int32_t first, count; } Run; /* Of adjacent columns. */

typedef struct {
  int64_t count;
  const int64_t* first;   /* Each node's first unknown. */
  const uint64_t* fields; /* A bit for each field that the node has. */
  const int32_t* node_of;
  const int64_t *run_starts, *offsets; /* For each panel. */
  const Run* runs;
} Pattern;

typedef struct {
  const int32_t *starts, *nodes;
  const real* weights;
} Transfer;

/* Runs the statement for each column of a panel, with its unknown `j` and its values `entry`. */
#define FOR_COLUMNS(A, values, panel, height, ...) { \
  __typeof__(*(values))* entry = (values) + A->offsets[panel]; \
  EACH(r_, A->run_starts[panel], A->run_starts[(panel) + 1]) \
    EACH(j, A->runs[r_].first, A->runs[r_].first + A->runs[r_].count) { __VA_ARGS__; entry += height; } }
#define FOR_ROW(A, values, i, ...) FOR(half_, 2) \
  FOR_COLUMNS(A, values, half_ * A->count + i, SIZE(A, i), __VA_ARGS__)

/* The lane of a field, given as its bit, in a node with these fields. */
static inline int lane(uint64_t fields, uint64_t bit) { return __builtin_popcountll(fields & (bit - 1)); }

/* Runs the statement for each field that two nodes share, with its lanes `a` and `b`. */
#define FOR_COMMON(one, other, size, statement) \
  if ((one) == (other)) FOR(a, size) { int64_t b = a; statement; } \
  else for (uint64_t left_ = (one) & (other); left_; left_ &= left_ - 1) { \
    int a = lane(one, left_ & -left_), b = lane(other, left_ & -left_); statement; }

/* Stores a column's first lanes. Whole vectors are quicker, where what follows is written later. */
static inline void store(real* to, const Column from, int64_t height, const real* limit)
{
  if (to + LANES <= limit) FOR_PARTS(h, height) PART(to, h) = PART(from, h);
  else FOR(a, height) to[a] = from[a];
}

/* A panel times x. */
static inline void product(Column sum, const Pattern* A, const real* values, int64_t panel,
                           int64_t height, const real* x)
{
  FOR_PARTS(h, height) {
    Vector sums[4] = {0};
    const real* entry = values + A->offsets[panel];
    EACH(r, A->run_starts[panel], A->run_starts[panel + 1]) {
      const real *factor = x + A->runs[r].first, *end = factor + A->runs[r].count;
      for (; factor + 4 <= end; factor += 4, entry += 4 * height) {
        __builtin_prefetch(entry + 512);
        FOR(k, 4) sums[k] += PART(entry + k * height, h) * factor[k];
      }
      for (; factor < end; ++factor, entry += height) sums[0] += PART(entry, h) * *factor;
    }
    PART(sum, h) = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
}

/* y += sign A x. */
void multiply(const Pattern* A, const real* values, const real* x, real* y, int64_t sign,
              int64_t begin, int64_t end)
{
  FLUSH_SUBNORMALS;
  EACH(i, begin, end) {
    Column sums[2];
    FOR(half, 2) product(sums[half], A, values, half * A->count + i, SIZE(A, i), x);
    FOR(a, SIZE(A, i)) y[A->first[i] + a] += sign * (sums[0][a] + sums[1][a]);
  }
  RESTORE_SUBNORMALS;
}

/* Where an entry stands among the values, or -1 if the pattern lacks it. */
static inline int64_t position(const Pattern* A, int64_t row, int64_t column)
{
  int64_t i = A->node_of[row], panel = i + (column >= A->first[i + 1]) * A->count, before = 0;
  EACH(r, A->run_starts[panel], A->run_starts[panel + 1]) {
    int64_t within = column - A->runs[r].first;
    if (0 <= within && within < A->runs[r].count)
      return A->offsets[panel] + (before + within) * SIZE(A, i) + row - A->first[i];
    before += A->runs[r].count;
  }
  return -1;
}

void positions(const Pattern* A, const int64_t* rows, const int64_t* columns, int64_t* found,
               int64_t count)
{
  FOR(k, count) found[k] = position(A, rows[k], columns[k]);
}

/* Dense blocks in double precision. The rows of a block belong to one node, as do its columns. */
typedef struct {
  int64_t count, height, width;
  const int32_t *row_sets, *column_sets, *rows, *columns;
} Blocks;

static inline int64_t any_of(const int32_t* set, int64_t size)
{
  FOR(a, size) if (set[a] >= 0) return set[a];
  return -1;
}

/* Adds the blocks to the values, or else adds their product with x to y. */
void add_blocks(const Pattern* A, const Blocks* B, const double* blocks, real* values,
                const double* x, double* y, int64_t begin, int64_t end)
{
  FOR(k, B->count) {
    const int32_t* rows = B->row_sets + B->rows[k] * B->height;
    const int32_t* columns = B->column_sets + B->columns[k] * B->width;
    int64_t row = any_of(rows, B->height), column = any_of(columns, B->width);
    if (row < A->first[begin] || row >= A->first[end] || column < 0) continue;
    const double* block = blocks + k * B->height * B->width;
    int64_t height = SIZE(A, A->node_of[row]), at = values ? position(A, row, column) : 0;
    FOR(a, B->height) if (rows[a] >= 0) FOR(b, B->width) if (columns[b] >= 0) {
      if (values) values[at + (columns[b] - column) * height + rows[a] - row] += block[a * B->width + b];
      else y[rows[a]] += block[a * B->width + b] * x[columns[b]];
    }
  }
}

/* Dense columns for all unknowns, with a list of the nodes whose columns are in use. */
typedef struct {
  Column* columns;
  int32_t* used;
  char* marks;
  int64_t count;
} Work;

static int allocate(Work* work, const Pattern* A)
{
  *work = (Work){calloc(A->first[A->count] + 1, sizeof(Column)),
                 malloc((A->count + 1) * sizeof(int32_t)), calloc(A->count + 1, 1), 0};
  return work->columns && work->used && work->marks;
}

static void release(Work* work)
{
  free(work->columns);
  free(work->used);
  free(work->marks);
}

static inline void mark(Work* work, const Pattern* A, int64_t panel)
{
  EACH(r, A->run_starts[panel], A->run_starts[panel + 1]) {
    Run run = A->runs[r];
    EACH(j, A->node_of[run.first], A->node_of[run.first + run.count - 1] + 1)
      if (!work->marks[j]) work->marks[work->used[work->count++] = j] = 1;
  }
}

static inline void clear(Work* work, const Pattern* A)
{
  while (work->count) {
    int64_t j = work->used[--work->count];
    work->marks[j] = 0;
    EACH(k, A->first[j], A->first[j + 1]) FOR_PARTS(h, LANES) PART(work->columns[k], h) = (Vector){0};
  }
}

/* Inverts a block in place, by Gauss and Jordan with scaled pivoting. Returns 0 if it is singular. */
static int invert(double block[LANES][LANES], int64_t n)
{
  double both[LANES][2 * LANES];
  FOR(a, n) {
    double largest = 0;
    FOR(b, n) largest = fabs(block[a][b]) > largest ? fabs(block[a][b]) : largest;
    FOR(b, n) both[a][b] = block[a][b] / largest, both[a][n + b] = (a == b) / largest;
  }
  FOR(k, n) {
    int64_t best = k;
    EACH(a, k, n) if (fabs(both[a][k]) > fabs(both[best][k])) best = a;
    if (!(fabs(both[best][k]) > 0)) return 0;
    double inverse = 1 / both[best][k];
    FOR(b, 2 * n) {
      double value = both[best][b];
      both[best][b] = both[k][b];
      both[k][b] = value * inverse;
    }
    FOR(a, n) if (a != k) {
      double factor = both[a][k];
      FOR(b, 2 * n) both[a][b] -= factor * both[k][b];
    }
  }
  FOR(a, n) FOR(b, n) block[a][b] = both[a][n + b];
  return 1;
}

/* A block, given by columns, times a column. */
static inline void times(Column result, Column* block, const Column column, int64_t n)
{
  FOR_PARTS(h, n) {
    Vector sum = {0};
    FOR(b, n) sum += PART(block[b], h) * column[b];
    PART(result, h) = sum;
  }
}

/* Replaces the rows of node i, which are [L D U] after elimination, by [-L 1 -U] over D.
 *
 * Fill outside the pattern is dropped, and made up for on the diagonal. Let S be a dropped block,
 * with the rows scaled to a unit diagonal block. Then field a's diagonal entry gains `compensation`
 * times the sum over b of sqrt|S_ab S_ba|, which does not depend on the fields' units.
 */
static int factor_node(const Pattern* A, real* values, int64_t i, double compensation, Work* work)
{
  int64_t n = SIZE(A, i), own = A->first[i];
  Column *W = work->columns, over[LANES] = {0}, S[LANES], lost = {0};
  double diagonal[LANES][LANES], block[LANES][LANES];
  FOR(half, 2) mark(work, A, half * A->count + i);
  int64_t kept = work->count;
  FOR_PARTS(h, n) FOR_ROW(A, values, i, PART(W[j], h) = PART(entry, h))
  FOR(a, n) FOR(b, n) block[a][b] = diagonal[a][b] = W[own + b][a];
  if (!invert(block, n)) return 0;
  FOR(a, n) FOR(b, n) over[b][a] = block[a][b];

  for (int64_t m = 0, k; (k = work->used[m]) < i; ++m) {
    int64_t size = SIZE(A, k);
    Column* L = W + A->first[k];
    mark(work, A, A->count + k);
    FOR_PARTS(h, n) FOR_COLUMNS(A, values, A->count + k, size, {
      Vector sum = PART(W[j], h);
      FOR(b, size) sum += PART(L[b], h) * entry[b];
      PART(W[j], h) = sum;
    })
  }
  EACH(m, kept, work->count) {
    int64_t k = work->used[m];
    if (A->fields[i] != A->fields[k]) memset(S, 0, n * sizeof(Column));
    FOR_COMMON(A->fields[i], A->fields[k], n, times(S[a], over, W[A->first[k] + b], n))
    FOR(a, n) {
      lost[a] += fabs(S[a][a]);
      FOR(b, a) {
        real mean = sqrtf(fabsf((float)(S[a][b] * S[b][a])));
        lost[a] += mean;
        lost[b] += mean;
      }
    }
  }
  FOR(a, n) FOR(b, n) block[a][b] = W[own + b][a] + compensation * diagonal[a][b] * lost[b];
  if (!invert(block, n)) return 0;

  FOR(a, n) FOR(b, n) over[b][a] = -block[a][b], W[own + b][a] = -(a == b);
  FOR(half, 2) {
    int64_t panel = half * A->count + i;
    FOR_COLUMNS(A, values, panel, n, {
      Column scaled;
      times(scaled, over, W[j], n);
      store(entry, scaled, n, values + A->offsets[panel + 1]);
    })
  }
  clear(work, A);
  return 1;
}

/* The incomplete LU, in place. Returns 1 for a singular pivot, and 2 if memory has run out. */
int factor(const Pattern* A, real* values, const double* compensation, int64_t begin, int64_t end)
{
  Work work;
  int failure = allocate(&work, A) ? 0 : 2;
  FLUSH_SUBNORMALS;
  EACH(i, begin, end) if (!failure) failure = !factor_node(A, values, i, *compensation, &work);
  RESTORE_SUBNORMALS;
  release(&work);
  return failure;
}

/* The two sweeps of a solve with those factors, in place. */
void forward(const Pattern* A, const real* factors, real* x, int64_t begin, int64_t end)
{
  FLUSH_SUBNORMALS;
  EACH(i, begin, end) {
    Column sum;
    product(sum, A, factors, i, SIZE(A, i), x);
    FOR(a, SIZE(A, i)) x[A->first[i] + a] = sum[a];
  }
  RESTORE_SUBNORMALS;
}

void backward(const Pattern* A, const real* factors, real* x, int64_t begin, int64_t end)
{
  FLUSH_SUBNORMALS;
  for (int64_t i = end - 1; i >= begin; --i) {
    Column sum;
    /* The processor does not foresee panels that are read forward but taken backward. */
    const int64_t* ahead = A->offsets + A->count + i - 3;
    if (i >= 3) for (int64_t k = ahead[0]; k < ahead[1]; k += 64 / sizeof(real)) __builtin_prefetch(factors + k);
    product(sum, A, factors, A->count + i, SIZE(A, i), x);
    FOR(a, SIZE(A, i)) x[A->first[i] + a] += sum[a];
  }
  RESTORE_SUBNORMALS;
}

/* y += T x, field by field, where y belongs to the nodes of A and x to those of B. */
void transfer(const Pattern* A, const Pattern* B, const Transfer* T, const real* x, real* y,
              int64_t begin, int64_t end)
{
  EACH(i, begin, end) {
    real* to = y + A->first[i];
    Column sum = {0};
    EACH(k, T->starts[i], T->starts[i + 1]) {
      int64_t j = T->nodes[k];
      const real* from = x + B->first[j];
      if (A->fields[i] == B->fields[j] && B->first[j] + LANES <= B->first[B->count])
        FOR_PARTS(h, SIZE(A, i)) PART(sum, h) += T->weights[k] * PART(from, h);
      else FOR_COMMON(A->fields[i], B->fields[j], SIZE(A, i), to[a] += T->weights[k] * from[b])
    }
    FOR(a, SIZE(A, i)) to[a] += sum[a];
  }
}

/* The coarse matrix C = R A P. Returns 2 if memory has run out. */
int galerkin(const Pattern* C, real* coarse, const Transfer* R, const Pattern* A, const real* fine,
             const Transfer* P, int64_t begin, int64_t end)
{
  Work rows, both;
  int ready = allocate(&rows, A) & allocate(&both, C);
  FLUSH_SUBNORMALS;
  if (ready) EACH(I, begin, end) {
    EACH(k, R->starts[I], R->starts[I + 1]) {
      int64_t i = R->nodes[k];
      real weight = R->weights[k];
      FOR(half, 2) mark(&rows, A, half * A->count + i);
      if (C->fields[I] == A->fields[i])
        FOR_PARTS(h, SIZE(A, i))
          FOR_ROW(A, fine, i, PART(rows.columns[j], h) += weight * PART(entry, h))
      else FOR_ROW(A, fine, i,
                   FOR_COMMON(C->fields[I], A->fields[i], 0, rows.columns[j][a] += weight * entry[b]))
    }
    FOR(m, rows.count) EACH(k, P->starts[rows.used[m]], P->starts[rows.used[m] + 1]) {
      int64_t j = rows.used[m], J = P->nodes[k];
      Column *to = both.columns + C->first[J], *from = rows.columns + A->first[j];
      FOR_COMMON(C->fields[J], A->fields[j], SIZE(C, J),
                 FOR_PARTS(h, SIZE(C, I)) PART(to[a], h) += P->weights[k] * PART(from[b], h))
    }
    clear(&rows, A);
    FOR(half, 2) {
      int64_t panel = half * C->count + I;
      FOR_COLUMNS(C, coarse, panel, SIZE(C, I), {
        store(entry, both.columns[j], SIZE(C, I), coarse + C->offsets[panel + 1]);
        memset(both.columns[j], 0, sizeof(Column));
      })
    }
  }
  RESTORE_SUBNORMALS;
  release(&rows);
  release(&both);
  return ready ? 0 : 2;
}

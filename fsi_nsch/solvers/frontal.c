/* The numerical part of a multifrontal LU. `frontal.py` fills the structures.
 *
 * A front with k pivots and a border of b unknowns is the dense matrix [A B; C D]. It stores the
 * LU of A above C, in one array with k + b rows, and then X = A^-1 B. Its parent receives D - C X.
 * All arrays are by columns. Fronts that do not descend from each other can run in separate threads.
 */
typedef struct {
  int64_t count, height, width;
  const int64_t *row_sets, *column_sets, *rows, *columns;
  const int64_t *order, *starts; /* The blocks of front f are order[starts[f]:starts[f + 1]]. */
  const double* values;
} Part;

typedef struct {
  int64_t size, part_count;
  const Part* parts;
  const int64_t *pivots, *starts, *unknowns, *offsets, *child_starts, *children;
  int64_t* in_parent; /* Beside `unknowns`: the place of a border's unknown in the parent front. */
  int* swaps;
  real *factors, *work, **updates;
  double *row_scales, *column_scales;
  void (*getrf)(int*, int*, real*, int*, int*, int*);
  void (*getrs)(char*, int*, int*, real*, int*, int*, real*, int*, int*);
  void (*gemm)(char*, char*, int*, int*, int*, real*, real*, int*, real*, int*, real*, real*, int*);
} Plan;

/* Runs the statement for each `row` of a block, with its `columns` and their `values`. */
#define FOR_ROWS(part, block, ...) { \
  const int64_t height = part->height, width = part->width; \
  const int64_t* rows_ = part->row_sets + part->rows[block] * height; \
  const int64_t* columns = part->column_sets + part->columns[block] * width; \
  const double* values = part->values + block * height * width; \
  for (int64_t a_ = 0; a_ < height; ++a_, values += width) { \
    int64_t row = rows_[a_]; \
    if (row >= 0) __VA_ARGS__ } }
#define FOR_COLUMNS(c) FOR(c, width) if (columns[c] >= 0)
/* The same for one of `shares` equal shares of all blocks. */
#define FOR_MATRIX(plan, share, shares, ...) FOR(p_, plan->part_count) { \
  const Part* part_ = plan->parts + p_; \
  int64_t last_ = part_->count * (share + 1) / shares; \
  for (int64_t block_ = part_->count * share / shares; block_ < last_; ++block_) \
    FOR_ROWS(part_, block_, __VA_ARGS__) }

/* Adds a share of the matrix times x to y. */
void multiply(const Plan* plan, int64_t share, int64_t shares, const double* restrict x,
              double* restrict y)
{
  FOR_MATRIX(plan, share, shares, {
    double sum = 0;
    FOR_COLUMNS(c) sum += values[c] * x[columns[c]];
    y[row] += sum;
  })
}

/* Adds the magnitudes in each row and each column of the scaled matrix to these sums. */
void add_magnitudes(const Plan* plan, int64_t share, int64_t shares, double* restrict row_sums,
                    double* restrict column_sums)
{
  const double* column_scales = plan->column_scales;
  FOR_MATRIX(plan, share, shares, {
    double sum = 0, scale = plan->row_scales[row];
    FOR_COLUMNS(c) {
      double size = fabs(values[c]) * scale * column_scales[columns[c]];
      sum += size;
      column_sums[columns[c]] += size;
    }
    row_sums[row] += sum;
  })
}

/* Factors one front. Returns 1 if its pivots are singular, and 2 if memory has run out. */
static int factor_front(const Plan* plan, int64_t f, int64_t* place)
{
  int k = plan->pivots[f], m = plan->starts[f + 1] - plan->starts[f], b = m - k, info = 0;
  real *left = plan->factors + plan->offsets[f], *top = left + (int64_t)m * k;
  real* update = plan->updates[f] = calloc((int64_t)b * b + 1, sizeof(real));
  if (!update) return 2;
  memset(left, 0, (plan->offsets[f + 1] - plan->offsets[f]) * sizeof(real));
  FOR(i, m) place[plan->unknowns[plan->starts[f] + i]] = i;

  FOR(p, plan->part_count) {
    const Part* part = plan->parts + p;
    for (int64_t n = part->starts[f]; n < part->starts[f + 1]; ++n) {
      int64_t block = part->order[n];
      FOR_ROWS(part, block, {
        int64_t i = place[row];
        double scale = plan->row_scales[row];
        FOR_COLUMNS(c) {
          int64_t j = place[columns[c]];
          real* entry = j < k ? left + j * m + i : top + (j - k) * k + i;
          *entry += values[c] * scale * plan->column_scales[columns[c]];
        }
      })
    }
  }

  for (int64_t n = plan->child_starts[f]; n < plan->child_starts[f + 1]; ++n) {
    int64_t child = plan->children[n], first = plan->starts[child] + plan->pivots[child];
    int64_t count = plan->starts[child + 1] - first, *to = plan->in_parent + first;
    /* The places rise, in a few runs of neighbours. None of these runs crosses k. */
    int64_t runs[count + 1], run_count = 0;
    FOR(i, count) {
      to[i] = place[plan->unknowns[first + i]];
      if (i == 0 || to[i] != to[i - 1] + 1 || to[i] == k) runs[run_count++] = i;
    }
    runs[run_count] = count;
    FOR(j, count) FOR(r, run_count) {
      int64_t row = to[runs[r]], column = to[j];
      const real* restrict from = plan->updates[child] + j * count + runs[r];
      real* restrict into = column < k ? left + column * m + row
                            : row < k  ? top + (column - k) * k + row
                                       : update + (column - k) * b + row - k;
      FOR(i, runs[r + 1] - runs[r]) into[i] += from[i];
    }
    free(plan->updates[child]);
    plan->updates[child] = 0;
  }

  if (k == 0) return 0;
  real one = 1, minus_one = -1;
  int* swaps = plan->swaps + plan->starts[f];
  plan->getrf(&k, &k, left, &m, swaps, &info);
  if (info) return 1;
  if (b == 0) return 0;
  plan->getrs("N", &k, &b, left, &m, swaps, top, &k, &info);
  plan->gemm("N", "N", &b, &b, &k, &minus_one, left + k, &m, top, &k, &one, update, &b);
  return 0;
}

int factor(const Plan* plan, int64_t count, const int64_t* fronts)
{
  int64_t* place = malloc((plan->size + 1) * sizeof(int64_t));
  int failure = place ? 0 : 2;
  FLUSH_SUBNORMALS;
  FOR(n, count) if (!failure) failure = factor_front(plan, fronts[n], place);
  RESTORE_SUBNORMALS;
  free(place);
  return failure;
}

/* Frees what the root, or a failed factorisation, has left. */
void release(const Plan* plan, int64_t count)
{
  FOR(f, count) {
    free(plan->updates[f]);
    plan->updates[f] = 0;
  }
}

/* y -= A x, for an A with this many rows and columns, and this stride between its columns. */
static void subtract_product(real* restrict y, const real* restrict A, const real* restrict x,
                             int64_t rows, int64_t columns, int64_t stride)
{
  int64_t j = 0;
  for (; j + 8 <= columns; j += 8) FOR(i, rows) {
    real sum = 0;
    FOR(l, 8) sum += A[(j + l) * stride + i] * x[j + l];
    y[i] -= sum;
  }
  for (; j < columns; ++j) FOR(i, rows) y[i] -= A[j * stride + i] * x[j];
}

/* y = A^-1 y, from the LU and the row swaps that LAPACK gave. It goes by eight columns at a time. */
static void solve_pivots(real* y, const real* A, const int* swaps, int64_t k, int64_t m)
{
  FOR(i, k) {
    real held = y[i];
    y[i] = y[swaps[i] - 1];
    y[swaps[i] - 1] = held;
  }
  for (int64_t first = 0; first < k; first += 8) {
    int64_t last = first + 8 < k ? first + 8 : k;
    for (int64_t j = first; j < last; ++j)
      for (int64_t i = j + 1; i < last; ++i) y[i] -= A[j * m + i] * y[j];
    subtract_product(y + last, A + first * m + last, y + first, k - last, last - first, m);
  }
  for (int64_t last = k; last > 0; last -= 8) {
    int64_t first = last > 8 ? last - 8 : 0;
    for (int64_t j = last - 1; j >= first; --j) {
      y[j] /= A[j * m + j];
      for (int64_t i = first; i < j; ++i) y[i] -= A[j * m + i] * y[j];
    }
    subtract_product(y, A + first * m, y + first, first, last - first, m);
  }
}

/* The sweep from the leaves, for a right-hand side that is already scaled. */
void forward(const Plan* plan, int64_t count, const int64_t* fronts, const double* right)
{
  FLUSH_SUBNORMALS;
  FOR(n, count) {
    int64_t f = fronts[n], start = plan->starts[f], k = plan->pivots[f];
    int64_t m = plan->starts[f + 1] - start;
    real *y = plan->work + start, *left = plan->factors + plan->offsets[f];
    FOR(i, m) y[i] = i < k ? right[plan->unknowns[start + i]] : 0;
    for (int64_t c = plan->child_starts[f]; c < plan->child_starts[f + 1]; ++c) {
      int64_t child = plan->children[c];
      for (int64_t i = plan->starts[child] + plan->pivots[child]; i < plan->starts[child + 1]; ++i)
        y[plan->in_parent[i]] += plan->work[i];
    }
    solve_pivots(y, left, plan->swaps + start, k, m);
    subtract_product(y + k, left + k, y, m - k, k, m);
  }
  RESTORE_SUBNORMALS;
}

/* The sweep from the root, over the same list of fronts. The solution is still scaled. */
void backward(const Plan* plan, int64_t count, const int64_t* fronts, double* solution)
{
  FLUSH_SUBNORMALS;
  for (int64_t n = count - 1; n >= 0; --n) {
    int64_t f = fronts[n], start = plan->starts[f], k = plan->pivots[f];
    int64_t m = plan->starts[f + 1] - start;
    real* y = plan->work + start;
    for (int64_t i = k; i < m; ++i) y[i] = solution[plan->unknowns[start + i]];
    subtract_product(y, plan->factors + plan->offsets[f] + m * k, y + k, k, m - k, k);
    FOR(i, k) solution[plan->unknowns[start + i]] = y[i];
  }
  RESTORE_SUBNORMALS;
}

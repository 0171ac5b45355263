/* What the solvers' C files share. `native.py` puts it before each, after the type `real`. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define FOR(i, n) for (int64_t i = 0; i < (n); ++i)

/* Fill decays with distance, and subnormal numbers would slow some processors down tenfold. */
#ifdef __SSE__
#include <xmmintrin.h>
#define FLUSH_SUBNORMALS unsigned int mode_ = _mm_getcsr(); _mm_setcsr(mode_ | 0x8040)
#define RESTORE_SUBNORMALS _mm_setcsr(mode_)
#else
#define FLUSH_SUBNORMALS
#define RESTORE_SUBNORMALS
#endif

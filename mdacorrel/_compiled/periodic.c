/* Minimum images in any cell, and molecules made whole. Vectors are stored as (3, frames, atoms). */
#include "kernels.h"

enum { NEIGHBOURS = 16, MOST_ROUNDS = 1000 }; /* 13 of a cell's 26 neighbours, and zeros to fill registers */

/* One frame's box. A zero vector of the cell is a direction that is not periodic. */
typedef struct {
    double cell[3][3], inverse[3][3];
    double safe; /* the square of a length up to which a vector is its own minimum image */
    int skewed, reduced;
    double steps[3][NEIGHBOURS], squares[NEIGHBOURS]; /* to the adjacent cells of the shortest basis */
} Lattice;

INLINE void set_lattice(Lattice *lattice, const Arg *cells, const Arg *inverses, double radius, int64_t frame)
{
    lattice->safe = radius * radius, lattice->skewed = lattice->reduced = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            lattice->cell[i][j] = ROW2(double, *cells, frame, i)[j];
            lattice->inverse[i][j] = ROW2(double, *inverses, frame, i)[j];
            lattice->skewed |= i != j && lattice->cell[i][j] != 0;
        }
}

/* Add multiples of the other two vectors to the first, if that makes it shorter. */
static int shortened(double *vector, const double *a, double times_a, const double *b, double times_b)
{
    double trial[3];
    for (int c = 0; c < 3; c++)
        trial[c] = vector[c] + times_a * a[c] + times_b * b[c];
    if (!(dot(trial, trial) < dot(vector, vector) * (1 - 1e-12)))
        return 0;
    memcpy(vector, trial, sizeof trial);
    return 1;
}

/* Find the shortest basis, in which only adjacent cells can hold a nearer image. */
static void reduce(Lattice *lattice)
{
    double basis[3][3];
    memcpy(basis, lattice->cell, sizeof basis);
    for (int round = 0, changed = 1; changed && round < MOST_ROUNDS; round++) {
        changed = 0;
        for (int turn = 0; turn < 6; turn++) {
            double *own = basis[turn / 2], *a = basis[(turn / 2 + 1 + turn % 2) % 3];
            double *b = basis[(turn / 2 + 2 - turn % 2) % 3];
            if (dot(a, a) > 0)
                changed |= shortened(own, a, -nearest(dot(own, a) / dot(a, a)), b, 0);
            changed |= shortened(own, a, 1, b, 1) || shortened(own, a, 1, b, -1) || shortened(own, a, -1, b, -1);
        }
    }
    for (int n = 0; n < NEIGHBOURS; n++) {
        const int code = n < 13 ? n : 13; /* in base 3, less 1 in each digit; 13 is the cell itself */
        double step[3];
        for (int c = 0; c < 3; c++)
            lattice->steps[c][n] = step[c] =
                (code / 9 - 1) * basis[0][c] + (code / 3 % 3 - 1) * basis[1][c] + (code % 3 - 1) * basis[2][c];
        lattice->squares[n] = dot(step, step);
    }
    lattice->reduced = 1;
}

/* In a skewed cell, rounding can miss the nearest image. Step on from `vector - shift` while there is a nearer. */
INLINE void descend(Lattice *lattice, const double *vector, double *shift)
{
    if (!lattice->reduced)
        reduce(lattice);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        const double x = vector[0] - shift[0], y = vector[1] - shift[1], z = vector[2] - shift[2];
        double along[NEIGHBOURS], gains[NEIGHBOURS], most = 0;
#pragma omp simd reduction(max : most)
        for (int n = 0; n < NEIGHBOURS; n++) {
            along[n] = x * lattice->steps[0][n] + y * lattice->steps[1][n] + z * lattice->steps[2][n];
            gains[n] = fabs(along[n]) - (0.5 + 1e-12) * lattice->squares[n];
            most = gains[n] > most ? gains[n] : most;
        }
        if (!(most > 0))
            return;
        int best = 0;
        for (int n = 1; n < NEIGHBOURS; n++)
            best = gains[n] == most ? n : best;
        const double times = nearest(along[best] / lattice->squares[best]);
        for (int c = 0; c < 3; c++)
            shift[c] += times * lattice->steps[c][best];
    }
}

/* The lattice vector to subtract from a vector to make it shortest. */
INLINE void image_shift(Lattice *lattice, const double *vector, double *shift)
{
    double cells[3], rest[3];
    if (!lattice->skewed) {
        for (int c = 0; c < 3; c++)
            shift[c] = nearest(vector[c] * lattice->inverse[c][c]) * lattice->cell[c][c];
        return;
    }
    for (int c = 0; c < 3; c++)
        cells[c] = nearest(vector[0] * lattice->inverse[0][c] + vector[1] * lattice->inverse[1][c] +
                           vector[2] * lattice->inverse[2][c]);
    for (int c = 0; c < 3; c++) {
        shift[c] = cells[0] * lattice->cell[0][c] + cells[1] * lattice->cell[1][c] + cells[2] * lattice->cell[2][c];
        rest[c] = vector[c] - shift[c];
    }
    if (dot(rest, rest) > lattice->safe)
        descend(lattice, vector, shift);
}

/* Returns whether any vector was long enough to be looked at. */
CLONED static int shorten_frame(Lattice *lattice, double *restrict x, double *restrict y, double *restrict z,
                                int64_t count)
{
    enum { RUN = 16 }; /* most runs have no long vector */
    const double safe = lattice->safe;
    int any = 0;
    for (int64_t start = 0; start < count; start += RUN) {
        const int64_t stop = least(start + RUN, count);
        int64_t far = stop - start < RUN;
        if (!far)
            for (int64_t i = start; i < start + RUN; i++)
                far |= x[i] * x[i] + y[i] * y[i] + z[i] * z[i] > safe;
        for (int64_t i = start; far && i < stop; i++) {
            double vector[3] = {x[i], y[i], z[i]}, shift[3];
            if (dot(vector, vector) > safe) {
                image_shift(lattice, vector, shift);
                x[i] -= shift[0], y[i] -= shift[1], z[i] -= shift[2];
                any = 1;
            }
        }
    }
    return any;
}

int64_t shorten(const Arg *args)
{
    const Arg vectors = args[0];
    Lattice lattice;
    int any = 0;
    for (int64_t frame = 0; frame < vectors.shape[1]; frame++) {
        set_lattice(&lattice, &args[1], &args[2], args[3].real, frame);
        any |= shorten_frame(&lattice, PLANES(vectors, frame), vectors.shape[2]);
    }
    return any;
}

/* List each point that has a parent, after that parent. Returns how many, or an error. */
static int64_t parents_first(const int64_t *parents, int64_t count, int64_t *order)
{
    uint8_t *seen = calloc(count + 1, 1);
    int64_t n_listed = 0;
    for (int64_t i = 0; seen && i < count; i++) {
        int64_t low = n_listed;
        for (int64_t at = i; !seen[at] && parents[at] != at; at = parents[at])
            seen[at] = 1, order[n_listed++] = at;
        for (int64_t high = n_listed - 1; low < high; low++, high--) {
            const int64_t child = order[low];
            order[low] = order[high], order[high] = child;
        }
    }
    n_listed = seen ? n_listed : NO_MEMORY;
    free(seen);
    return n_listed;
}

CLONED static void join_frame(Lattice *lattice, const int64_t *restrict parents, const int64_t *restrict order,
                              int64_t count, double *restrict x, double *restrict y, double *restrict z)
{
    const double safe = lattice->safe;
    for (int64_t turn = 0; turn < count; turn++) {
        const int64_t i = order[turn], parent = parents[i];
        double link[3] = {x[i] - x[parent], y[i] - y[parent], z[i] - z[parent]}, shift[3];
        if (!(dot(link, link) <= safe)) {
            image_shift(lattice, link, shift);
            x[i] -= shift[0], y[i] -= shift[1], z[i] -= shift[2];
        }
    }
}

int64_t make_whole(const Arg *args)
{
    const Arg points = args[0];
    const int64_t *parents = args[4].data, n_points = points.shape[2];
    if (!all_below(parents, n_points, n_points))
        return OUT_OF_RANGE;
    int64_t *order = malloc(8 * n_points + 1);
    const int64_t count = order ? parents_first(parents, n_points, order) : NO_MEMORY;
    Lattice lattice;
    for (int64_t frame = 0; count > 0 && frame < points.shape[1]; frame++) {
        set_lattice(&lattice, &args[1], &args[2], args[3].real, frame);
        join_frame(&lattice, parents, order, count, PLANES(points, frame));
    }
    free(order);
    return least(count, 0);
}

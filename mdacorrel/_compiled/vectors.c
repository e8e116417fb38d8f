/* Sums and products of vectors that are stored as (3, frames, atoms). */
#include "kernels.h"

INLINE void sum_even_runs(const double *restrict values, const double *restrict weights, int size,
                          int64_t n_runs, double *restrict out)
{
    for (int64_t run = 0; run < n_runs; run++) {
        double sum = values[size * run] * weights[size * run];
        for (int i = 1; i < size; i++)
            sum += values[size * run + i] * weights[size * run + i];
        out[run] = sum;
    }
}

/* `size` is the length of every run, as of a solvent's molecules, or 0. */
CLONED static void sum_runs(const double *values, const double *weights, int64_t count, const int64_t *starts,
                            int64_t n_runs, int64_t size, double *out)
{
    if (size == 3)
        sum_even_runs(values, weights, 3, n_runs, out);
    else if (size == 4)
        sum_even_runs(values, weights, 4, n_runs, out);
    else
        for (int64_t run = 0; run < n_runs; run++) {
            const int64_t stop = run + 1 < n_runs ? starts[run + 1] : count;
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int64_t i = starts[run]; i < stop; i++)
                sum += values[i] * weights[i];
            out[run] = sum;
        }
}

int64_t weighted_sums(const Arg *args)
{
    const Arg vectors = args[0], out = args[3];
    const int64_t *starts = args[2].data, count = vectors.shape[2], n_runs = out.shape[2];
    if (!all_below(starts, n_runs, count))
        return OUT_OF_RANGE;
    int64_t size = n_runs && count % n_runs == 0 ? count / n_runs : 0;
    for (int64_t run = 0; run < n_runs; run++)
        size = starts[run] == run * size ? size : 0;
    for (int axis = 0; axis < 3; axis++)
        for (int64_t frame = 0; frame < out.shape[1]; frame++)
            sum_runs(ROW2(double, vectors, axis, frame), args[1].data, count, starts, n_runs, size,
                     ROW2(double, out, axis, frame));
    return 0;
}

CLONED static double frame_moments(const double *x, const double *y, const double *z, const double *shares,
                                   int64_t count, const Arg *others, double *products)
{
    double mean_x = 0, mean_y = 0, mean_z = 0, square = 0;
#pragma omp simd reduction(+ : mean_x, mean_y, mean_z)
    for (int64_t i = 0; i < count; i++)
        mean_x += shares[i] * x[i], mean_y += shares[i] * y[i], mean_z += shares[i] * z[i];
    if (!others->shape[0]) {
#pragma omp simd reduction(+ : square)
        for (int64_t i = 0; i < count; i++) {
            const double dx = x[i] - mean_x, dy = y[i] - mean_y, dz = z[i] - mean_z;
            square += shares[i] * (dx * dx + dy * dy + dz * dz);
        }
        return square;
    }
    const double *u = ROW(double, *others, 0), *v = ROW(double, *others, 1), *w = ROW(double, *others, 2);
    double xu = 0, xv = 0, xw = 0, yu = 0, yv = 0, yw = 0, zu = 0, zv = 0, zw = 0;
#pragma omp simd reduction(+ : square, xu, xv, xw, yu, yv, yw, zu, zv, zw)
    for (int64_t i = 0; i < count; i++) {
        const double dx = x[i] - mean_x, dy = y[i] - mean_y, dz = z[i] - mean_z;
        square += shares[i] * (dx * dx + dy * dy + dz * dz);
        xu += dx * u[i], xv += dx * v[i], xw += dx * w[i];
        yu += dy * u[i], yv += dy * v[i], yw += dy * w[i];
        zu += dz * u[i], zv += dz * v[i], zw += dz * w[i];
    }
    const double sums[9] = {xu, xv, xw, yu, yv, yw, zu, zv, zw};
    memcpy(products, sums, sizeof sums);
    return square;
}

int64_t central_moments(const Arg *args)
{
    const Arg points = args[0], others = args[2], products = args[4];
    if ((others.shape[0] != 0 && others.shape[0] != 3) || (products.shape[0] && products.strides[1] != 3))
        return OUT_OF_RANGE;
    for (int64_t frame = 0; frame < points.shape[1]; frame++)
        ((double *)args[3].data)[frame] = frame_moments(PLANES(points, frame), args[1].data, points.shape[2],
                                                        &others, ROW(double, products, frame));
    return 0;
}

int64_t greatest_overlaps(const Arg *args)
{
    double *roots = args[2].data;
    for (int64_t frame = 0; frame < args[0].shape[0]; frame++) {
        const double *a = ROW(double, args[0], frame), *b = a + args[0].strides[1], *c = b + args[0].strides[1];
        const double *rows[3] = {a, b, c};
        double size = 0, squares = 0, determinant = 0, step = INFINITY, slope = 0;
        for (int i = 0; i < 3; i++) {
            determinant += a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]);
            for (int j = 0; j < 3; j++) {
                const double product = dot(rows[i], rows[j]);
                size += i == j ? product : 0, squares += product * product;
            }
        }
        const double linear = -8 * determinant, constant = 2 * squares - size * size;
        double root = fmin(roots[frame], sqrt(3 * size));
        for (int64_t turn = 0; turn < args[1].integer; turn++) {
            slope = 4 * root * (root * root - size) + linear;
            root -= step = (((root * root - 2 * size) * root + linear) * root + constant) / slope;
        }
        roots[frame] = fabs(step) < 1e-10 * root && slope > 0.01 * root * root * root ? root : NAN;
    }
    return 0;
}

CLONED static void raise_to(const double *restrict values, int64_t count, double *restrict out)
{
    for (int64_t i = 0; i < count; i++)
        out[i] = fabs(values[i]) > out[i] ? fabs(values[i]) : out[i];
}

int64_t largest(const Arg *args)
{
    for (int64_t row = 0; row < args[0].shape[0]; row++)
        raise_to(ROW(double, args[0], row), args[0].shape[1], args[1].data);
    return 0;
}

CLONED static void frame_torsions(const double *ax, const double *ay, const double *az, const double *bx,
                                  const double *by, const double *bz, const double *cx, const double *cy,
                                  const double *cz, int64_t count, double *sines, double *cosines)
{
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        const double near_x = ay[i] * bz[i] - az[i] * by[i], far_x = by[i] * cz[i] - bz[i] * cy[i];
        const double near_y = az[i] * bx[i] - ax[i] * bz[i], far_y = bz[i] * cx[i] - bx[i] * cz[i];
        const double near_z = ax[i] * by[i] - ay[i] * bx[i], far_z = bx[i] * cy[i] - by[i] * cx[i];
        const double length = sqrt(bx[i] * bx[i] + by[i] * by[i] + bz[i] * bz[i]);
        sines[i] = length * (0.0 + ax[i] * far_x + ay[i] * far_y + az[i] * far_z); /* 0.0 makes -0.0 positive */
        cosines[i] = 0.0 + near_x * far_x + near_y * far_y + near_z * far_z;
    }
}

int64_t torsion_sides(const Arg *args)
{
    const Arg out = args[3];
    for (int64_t frame = 0; frame < out.shape[1]; frame++)
        frame_torsions(PLANES(args[0], frame), PLANES(args[1], frame), PLANES(args[2], frame), out.shape[2],
                       ROW2(double, out, 0, frame), ROW2(double, out, 1, frame));
    return 0;
}

CLONED static void interleave_frame(const double *restrict x, const double *restrict y, const double *restrict z,
                                    int64_t count, double *restrict out)
{
    for (int64_t i = 0; i < count; i++)
        out[3 * i] = x[i], out[3 * i + 1] = y[i], out[3 * i + 2] = z[i];
}

int64_t interleave(const Arg *args)
{
    const Arg vectors = args[0], out = args[1];
    if (out.shape[0] && out.shape[1] > 1 && out.strides[1] != 3)
        return OUT_OF_RANGE;
    for (int64_t frame = 0; frame < out.shape[0]; frame++)
        interleave_frame(PLANES(vectors, frame), out.shape[1], ROW(double, out, frame));
    return 0;
}

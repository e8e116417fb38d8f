/* Power spectra of many members' series, for their autocorrelation functions.
 *
 * A series holds the members of one frame side by side, so eight go through the FFT together, with no
 * transposition: four as the real parts of complex numbers, and four as the imaginary parts. The transform is
 * in place, by decimation in frequency, with radices 3 and 2 at most once each, and then 4. It leaves the
 * frequencies in the order of their reversed digits.
 */
#include "kernels.h"

enum { HALF = 4, LANES = 8, CACHED = 256 /* points that stay in the first cache */, AHEAD = 16 };
enum { PLAIN, DIFFERENCE, FIRST_LEGENDRE, SECOND_LEGENDRE };

typedef struct {
    double of[LANES];
} Point;

#define EACH(lane, count) _Pragma("omp simd") for (int lane = 0; lane < count; lane++)
#define RE(point) (point).of[l]
#define IM(point) (point).of[HALF + l]
/* Set a point to (re + i im) times a root of unity. */
#define TURNED(point, re, im, root) \
    RE(point) = (re) * root[0] - (im) * root[1], IM(point) = (re) * root[1] + (im) * root[0]

/* In each step, `roots` are the (cosine, -sine) of the whole transform, and `stride` steps through them. */
INLINE void radix2(Point *z, int64_t n, const double *roots, int64_t stride)
{
    for (int64_t j = 0; j < n / 2; j++) {
        Point *a = z + j, *b = a + n / 2;
        const double root[2] = {roots[2 * j * stride], roots[2 * j * stride + 1]};
        EACH(l, HALF) {
            const double re = RE(*a) - RE(*b), im = IM(*a) - IM(*b);
            RE(*a) += RE(*b), IM(*a) += IM(*b);
            TURNED(*b, re, im, root);
        }
    }
}

INLINE void radix3(Point *z, int64_t n, const double *roots)
{
    const double sine = 0.8660254037844386;
    for (int64_t j = 0; j < n / 3; j++) {
        Point *a = z + j, *b = a + n / 3, *c = b + n / 3;
        const double one[2] = {roots[2 * j], roots[2 * j + 1]}, two[2] = {roots[4 * j], roots[4 * j + 1]};
        EACH(l, HALF) {
            const double sum_re = RE(*b) + RE(*c), sum_im = IM(*b) + IM(*c);
            const double side_re = sine * (IM(*b) - IM(*c)), side_im = sine * (RE(*c) - RE(*b));
            const double rest_re = RE(*a) - 0.5 * sum_re, rest_im = IM(*a) - 0.5 * sum_im;
            RE(*a) += sum_re, IM(*a) += sum_im;
            TURNED(*b, rest_re + side_re, rest_im + side_im, one);
            TURNED(*c, rest_re - side_re, rest_im - side_im, two);
        }
    }
}

INLINE void radix4(Point *z, int64_t n, const double *roots, int64_t stride)
{
    for (int64_t j = 0; j < n / 4; j++) {
        Point *a = z + j, *b = a + n / 4, *c = b + n / 4, *d = c + n / 4;
        const int64_t at = 2 * j * stride;
        const double one[2] = {roots[at], roots[at + 1]}, two[2] = {roots[2 * at], roots[2 * at + 1]};
        const double three[2] = {roots[3 * at], roots[3 * at + 1]};
        EACH(l, HALF) {
            const double even_re = RE(*a) + RE(*c), even_im = IM(*a) + IM(*c);
            const double odd_re = RE(*b) + RE(*d), odd_im = IM(*b) + IM(*d);
            const double rest_re = RE(*a) - RE(*c), rest_im = IM(*a) - IM(*c);
            const double side_re = IM(*b) - IM(*d), side_im = RE(*d) - RE(*b);
            RE(*a) = even_re + odd_re, IM(*a) = even_im + odd_im;
            if (n == 4) {
                RE(*b) = rest_re + side_re, IM(*b) = rest_im + side_im;
                RE(*c) = even_re - odd_re, IM(*c) = even_im - odd_im;
                RE(*d) = rest_re - side_re, IM(*d) = rest_im - side_im;
            } else {
                TURNED(*b, rest_re + side_re, rest_im + side_im, one);
                TURNED(*c, even_re - odd_re, even_im - odd_im, two);
                TURNED(*d, rest_re - side_re, rest_im - side_im, three);
            }
        }
    }
}

INLINE int is_power_of_4(int64_t n) { return !(n & (n - 1)) && (n & 0x5555555555555555); }

CLONED static void transform(Point *z, int64_t size, const double *roots)
{
    int64_t n = size;
    if (n % 3 == 0)
        radix3(z, n, roots), n /= 3;
    if (!is_power_of_4(n)) {
        for (int64_t at = 0; at < size; at += n)
            radix2(z + at, n, roots, size / n);
        n /= 2;
    }
    const int64_t piece = least(n, CACHED);
    for (int64_t start = 0; start < size; start += piece) { /* depth first, so as to stay in each cache */
        for (int64_t span = n; span > piece; span /= 4)
            if (!(start & (span - 1)))
                radix4(z + start, span, roots, size / span);
        for (int64_t span = piece; span > 4; span /= 4)
            for (int64_t at = start, stride = size / span; at < start + piece; at += span)
                radix4(z + at, span, roots, stride);
        for (int64_t at = start; at < start + piece; at += 4)
            radix4(z + at, 4, roots, 0);
    }
}

/* Copy up to eight members into `series`, as (frames, components): summed if they are steps, less `means`. */
CLONED static void lay_out(const Arg *values, const Arg *means, int64_t first, int steps, Point *restrict series)
{
    const int64_t n_frames = values->shape[0], n_components = values->shape[2];
    int64_t places[LANES]; /* spare lanes repeat the last member */
    for (int l = 0; l < LANES; l++)
        places[l] = least(first + l, values->shape[1] - 1);
    for (int64_t t = 0; t < n_frames; t++) {
        const double *row = ROW(double, *values, t);
        for (int l = 0; l < LANES && t + AHEAD < n_frames; l++)
            prefetch(ROW2(double, *values, t + AHEAD, places[l]));
        for (int64_t c = 0; c < n_components; c++)
            for (int l = 0; l < LANES; l++)
                series[t * n_components + c].of[l] = row[places[l] * values->strides[1] + c];
    }
    for (int64_t i = n_components; steps && i < n_frames * n_components; i++)
        EACH(l, LANES) series[i].of[l] += series[i - n_components].of[l];
    for (int64_t c = 0; c < n_components && means->shape[0]; c++) {
        Point mean;
        for (int l = 0; l < LANES; l++)
            mean.of[l] = ROW(double, *means, places[l])[c];
        for (int64_t t = 0; t < n_frames; t++)
            EACH(l, LANES) series[t * n_components + c].of[l] -= mean.of[l];
    }
}

/* Subtract the mean over the frames, and give each frame's square. */
CLONED static void center(Point *restrict series, int64_t n_frames, int64_t n_components, Point *restrict squares)
{
    for (int64_t c = 0; c < n_components; c++) {
        Point mean = {{0}};
        for (int64_t t = 0; t < n_frames; t++)
            EACH(l, LANES) mean.of[l] += series[t * n_components + c].of[l];
        EACH(l, LANES) mean.of[l] /= (double)n_frames;
        for (int64_t t = 0; t < n_frames; t++)
            EACH(l, LANES) {
                const double value = series[t * n_components + c].of[l] -= mean.of[l];
                squares[t].of[l] = (c ? squares[t].of[l] : 0) + value * value;
            }
    }
}

/* Give 3-vectors the length 1. Returns 0 if one has no direction. */
CLONED static int normalize(Point *restrict series, int64_t n_frames)
{
    Point zeros = {{0}};
    for (Point *v = series; v < series + 3 * n_frames; v += 3)
        EACH(l, LANES) {
            const double square = v[0].of[l] * v[0].of[l] + v[1].of[l] * v[1].of[l] + v[2].of[l] * v[2].of[l];
            const double scale = 1 / sqrt(square);
            zeros.of[l] += square == 0 ? 1.0 : 0.0;
            v[0].of[l] *= scale, v[1].of[l] *= scale, v[2].of[l] *= scale;
        }
    for (int l = 1; l < LANES; l++)
        zeros.of[0] += zeros.of[l];
    return zeros.of[0] == 0;
}

/* One feature of each frame: a component, or one of five whose products add up to P2 of the cosine. */
CLONED static void feature(const Point *restrict series, int64_t n_frames, int64_t n_components, int kind,
                           int64_t number, Point *restrict z)
{
    const double root3 = 1.7320508075688772;
    for (int64_t t = 0; t < n_frames; t++) {
        const Point *v = series + t * n_components;
        if (kind != SECOND_LEGENDRE)
            z[t] = v[number];
        else if (number < 3)
            EACH(l, LANES) z[t].of[l] = root3 * v[number].of[l] * v[number == 2 ? 0 : number + 1].of[l];
        else if (number == 3)
            EACH(l, LANES) z[t].of[l] = 0.5 * root3 * (v[0].of[l] * v[0].of[l] - v[1].of[l] * v[1].of[l]);
        else
            EACH(l, LANES) z[t].of[l] = 1.5 * v[2].of[l] * v[2].of[l] - 0.5;
    }
}

/* Bring each member to one size, lest a large one's rounding swamp its partner. Gives the squares of the sizes. */
CLONED static void balance(Point *restrict series, int64_t count, Point *restrict squares)
{
    Point sum = {{0}}, scale;
    for (int64_t i = 0; i < count; i++)
        EACH(l, LANES) sum.of[l] += series[i].of[l] * series[i].of[l];
    EACH(l, LANES) scale.of[l] = sum.of[l] > 0 ? 1 / sqrt(sum.of[l]) : 0;
    for (int64_t i = 0; i < count; i++)
        EACH(l, LANES) series[i].of[l] *= scale.of[l];
    *squares = sum;
}

/* Add four times the power of each member, which the frequencies k and -k of its pair give. */
CLONED static void add_power(const Point *restrict z, int64_t size, const int64_t *places, Point *restrict power)
{
    for (int64_t k = 0; k <= size / 2; k++) {
        const Point *a = z + places[k], *b = z + places[k ? size - k : 0];
        EACH(l, HALF) {
            const double re = RE(*a) + RE(*b), im = IM(*a) - IM(*b);
            const double other_re = IM(*a) + IM(*b), other_im = RE(*b) - RE(*a);
            RE(power[k]) += re * re + im * im;
            IM(power[k]) += other_re * other_re + other_im * other_im;
        }
    }
}

/* Add the members' weighted values to their own rows of `out`, or to its only one. */
CLONED static void hand_over(const Point *values, const Point *weights, int64_t first, int64_t count, const Arg *out)
{
    for (int64_t i = 0; i < out->shape[1]; i++) {
        double each[LANES];
        EACH(l, LANES) each[l] = weights->of[l] * values[i].of[l];
        if (out->shape[0] == 1)
            ROW(double, *out, 0)[i] += ((each[0] + each[4]) + (each[1] + each[5])) +
                                       ((each[2] + each[6]) + (each[3] + each[7]));
        else
            for (int l = 0; l < count; l++)
                ROW(double, *out, first + l)[i] += each[l];
    }
}

int64_t power_spectra(const Arg *args)
{
    const Arg values = args[0], means = args[1], roots = args[5], power = args[7], squares = args[8];
    const int64_t n_frames = values.shape[0], n_members = values.shape[1], n_components = values.shape[2];
    const int64_t kind = args[3].integer, *places = args[6].data, size = args[6].shape[0];
    const int64_t twos = size % 3 ? size : size / 3;
    if (twos < 4 || twos & (twos - 1) || n_frames > size || !n_frames || !all_below(places, size, size) ||
        roots.strides[0] != 2 || power.shape[1] != size / 2 + 1 || kind < PLAIN || kind > SECOND_LEGENDRE ||
        (power.shape[0] != 1 && power.shape[0] != n_members) || (means.shape[0] && means.shape[0] != n_members) ||
        n_components < 1 || n_components > 1 << 20 || (kind >= FIRST_LEGENDRE && n_components != 3))
        return OUT_OF_RANGE;
    char *memory = malloc(sizeof(Point) * (size + power.shape[1] + n_frames * n_components + 1));
    if (!memory)
        return NO_MEMORY;
    Point *z = (Point *)(memory + (-(uintptr_t)memory & (sizeof(Point) - 1))); /* each in one line of cache */
    Point *sums = z + size, *series = sums + power.shape[1];
    int directed = 1;
    for (int64_t first = 0; first < n_members && directed; first += LANES) {
        const int64_t count = least(LANES, n_members - first);
        Point weights = {{0}}, sizes = {{1, 1, 1, 1, 1, 1, 1, 1}};
        memcpy(weights.of, (double *)args[2].data + first, 8 * count);
        lay_out(&values, &means, first, args[4].integer != 0, series);
        if (kind == DIFFERENCE) {
            center(series, n_frames, n_components, z);
            hand_over(z, &weights, first, count, &squares);
        }
        if (kind >= FIRST_LEGENDRE)
            directed = normalize(series, n_frames);
        else
            balance(series, n_frames * n_components, &sizes);
        memset(sums, 0, sizeof(Point) * power.shape[1]);
        for (int64_t number = 0; number < (kind == SECOND_LEGENDRE ? 5 : n_components); number++) {
            feature(series, n_frames, n_components, (int)kind, number, z);
            memset(z + n_frames, 0, sizeof(Point) * (size - n_frames));
            transform(z, size, roots.data);
            add_power(z, size, places, sums);
        }
        for (int l = 0; l < LANES; l++)
            weights.of[l] *= sizes.of[l] / 4;
        hand_over(sums, &weights, first, count, &power);
    }
    free(memory);
    return directed;
}

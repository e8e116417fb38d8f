/* Paths, and functions of how far things have moved: the histogram of the distance, and plane waves. */
#include "kernels.h"

enum { RUN = 256, FRAMES = 8 /* that fill a line of cache */, AHEAD = 16 };

int64_t time_last(const Arg *args)
{
    const Arg values = args[0], out = args[2];
    const int64_t n_frames = values.shape[0], steps = args[1].integer;
    for (int64_t start = 0; start < n_frames; start += FRAMES)
        for (int64_t member = 0; member < values.shape[1]; member++) {
            const int64_t stop = least(start + FRAMES, n_frames);
            for (int64_t t = start + AHEAD; t < least(stop + AHEAD, n_frames); t++)
                prefetch(ROW2(double, values, t, member));
            for (int64_t c = 0; c < values.shape[2]; c++) {
                double *row = ROW2(double, out, member, c), sum = start ? row[start - 1] : 0;
                for (int64_t t = start; t < stop; t++)
                    row[t] = sum = ROW2(double, values, t, member)[c] + (steps ? sum : -0.0);
            }
        }
    return 0;
}

CLONED static void bin_run(const Arg *early, const Arg *late, int64_t member, int64_t start, int count,
                           double scale, int n_bins, double *out)
{
    double squares[RUN] = {0}, second = 0, fourth = 0;
    int bins[RUN];
    for (int64_t c = 0; c < early->shape[1]; c++) {
        const double *x = ROW2(double, *early, member, c) + start, *y = ROW2(double, *late, member, c) + start;
        for (int i = 0; i < count; i++)
            squares[i] += (y[i] - x[i]) * (y[i] - x[i]);
    }
#pragma omp simd reduction(+ : second, fourth)
    for (int i = 0; i < count; i++) {
        const double place = sqrt(squares[i]) * scale + 0.5;
        bins[i] = (int)(place < n_bins ? place : n_bins);
        second += squares[i], fourth += squares[i] * squares[i];
    }
    out[0] += second, out[1] += fourth;
    for (int first = 0; first < 16; first++) /* out of order, or each sum would wait for the one before */
        for (int i = first; i < count; i += 16)
            out[2 + bins[i]] += 1;
}

int64_t bin_distances(const Arg *args)
{
    const int64_t n_bins = args[3].shape[0] - 3, count = args[0].shape[2];
    if (n_bins < 0 || n_bins > 1 << 30 || !(args[2].real > 0))
        return OUT_OF_RANGE;
    for (int64_t member = 0; member < args[0].shape[0]; member++)
        for (int64_t start = 0; start < count; start += RUN)
            bin_run(&args[0], &args[1], member, start, (int)least(RUN, count - start), args[2].real, (int)n_bins,
                    args[3].data);
    return 0;
}

/* Taylor's series about the nearest right angle, which needs no branch. The error is that of the phase. */
CLONED static void turn(const double *restrict phases, int64_t count, double *restrict out)
{
    static const double COSINE[8] = {1. / 20922789888000, -1. / 87178291200, 1. / 479001600, -1. / 3628800,
                                     1. / 40320,          -1. / 720,         1. / 24,        -1. / 2};
    static const double SINE[8] = {1. / 355687428096000, -1. / 1307674368000, 1. / 6227020800, -1. / 39916800,
                                   1. / 362880,          -1. / 5040,          1. / 120,        -1. / 6};
    const double leading = 1.5707963267341256, trailing = 6.077100506506192e-11; /* of pi / 2; 33 bits lead */
    for (int64_t i = 0; i < count; i++) {
        const double rights = nearest(phases[i] * 0.6366197723675814), quadrant = rights - 4 * nearest(rights / 4);
        const double rest = phases[i] - rights * leading - rights * trailing, square = rest * rest;
        double cosine = 0, sine = 0;
        for (int term = 0; term < 8; term++)
            cosine = (cosine + COSINE[term]) * square, sine = (sine + SINE[term]) * square;
        cosine += 1, sine = rest + rest * sine;
        const double along = 1 - fabs(quadrant), across = quadrant * (2 - fabs(quadrant));
        out[2 * i] = cosine * along - sine * across, out[2 * i + 1] = sine * along + cosine * across;
    }
}

int64_t phasors(const Arg *args)
{
    if (args[1].shape[0] != 2 * args[0].shape[0])
        return OUT_OF_RANGE;
    turn(args[0].data, args[0].shape[0], args[1].data);
    return 0;
}

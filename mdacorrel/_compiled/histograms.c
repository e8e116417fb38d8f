/* The histograms of Full Correlation Analysis. A sample is shared among the nodes around it. */
#include "kernels.h"

enum { MOST_NODES = 1024 };

/* The density at each sample, as its share for each node. Returns the spacing of the nodes. */
CLONED static double line(const double *samples, int64_t count, const double *shares, const double *taps,
                          int n_taps, int size, double *out)
{
    double low = samples[0], high = samples[0];
#pragma omp simd reduction(min : low) reduction(max : high)
    for (int64_t i = 0; i < count; i++)
        low = samples[i] < low ? samples[i] : low, high = samples[i] > high ? samples[i] : high;
    const double margin = (high - low) * ((n_taps + 1) / 2 / (double)size), last = size - 1.5;
    const double first = low - margin, spacing = (high - low + 2 * margin) / size, scale = 1 / spacing;
#pragma omp simd
    for (int64_t i = 0; i < count; i++) { /* only what is no number falls off the grid */
        const double position = (samples[i] - first) * scale, above = position > 0 ? position : 0;
        out[i] = above < last ? above : last;
    }
    double sums[MOST_NODES][2], binned[2 * MOST_NODES], smooth[MOST_NODES];
    memset(sums, 0, size * sizeof *sums);
    for (int64_t i = 0; i < count; i++) {
        const int node = (int)out[i];
        const double share = shares ? shares[i] : 1;
        sums[node][0] += share, sums[node][1] += share * (out[i] - node);
    }
    memset(binned, 0, 8 * (size + n_taps)), memset(smooth, 0, 8 * size);
    for (int node = 0; node < size; node++)
        binned[n_taps / 2 + node] =
            (sums[node][0] - sums[node][1] + (node ? sums[node - 1][1] : 0)) / (shares ? 1 : (double)count);
    for (int tap = 0; tap < n_taps; tap++)
        for (int node = 0; node < size; node++)
            smooth[node] += taps[tap] * binned[node + tap];
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        const int node = (int)out[i];
        out[i] = smooth[node] + (out[i] - node) * (smooth[node + 1] - smooth[node]);
    }
    return spacing;
}

int64_t line_densities(const Arg *args)
{
    const Arg rows = args[0], shares = args[1], taps = args[2];
    const int64_t size = args[3].integer, count = rows.shape[1];
    if (size < 2 || size > MOST_NODES || taps.shape[0] > MOST_NODES || !count ||
        (shares.shape[0] && shares.shape[0] != count))
        return OUT_OF_RANGE;
    for (int64_t row = 0; row < rows.shape[0]; row++)
        ((double *)args[5].data)[row] = line(ROW(double, rows, row), count, shares.shape[0] ? shares.data : NULL,
                                             taps.data, (int)taps.shape[0], (int)size, ROW(double, args[4], row));
    return 0;
}

int64_t cell_moments(const Arg *args)
{
    const int64_t *cells = args[0].data, count = args[0].shape[0];
    const double *first = args[1].data, *second = args[2].data;
    if (!all_below(cells, count, args[3].shape[0]))
        return OUT_OF_RANGE;
    for (int64_t i = 0; i < count; i++) {
        double *sums = ROW(double, args[3], cells[i]);
        const double a = first[i], b = second[i];
        sums[0] += 1, sums[1] += a, sums[2] += b, sums[3] += a * b;
    }
    return 0;
}

int64_t plane_densities(const Arg *args)
{
    const int64_t *cells = args[0].data, count = args[0].shape[0], size = args[3].shape[0];
    const double *down = args[1].data, *across = args[2].data, *smooth = args[3].data;
    double *out = args[4].data;
    if (args[3].strides[0] != size || !all_below(cells, count, size * size - size - 1))
        return OUT_OF_RANGE;
    for (int64_t i = 0; i < count; i++) {
        const double *at = smooth + cells[i], *below = at + size;
        const double upper = at[0] + across[i] * (at[1] - at[0]);
        const double lower = below[0] + across[i] * (below[1] - below[0]);
        out[i] = upper + down[i] * (lower - upper);
    }
    return 0;
}

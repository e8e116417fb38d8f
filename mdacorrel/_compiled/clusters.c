/* The passes of ART-2' over patterns, some of whose features may be periodic. */
#include "kernels.h"

enum { LANES = 8, STRETCH = 8 /* features between looks at whether a block of centres can still matter */ };
enum { WIDE = 32, MOST_SCREENED = 1 << 15 /* centres, whose numbers add up in an int */ };

typedef struct {
    int64_t n_features, n_centers;
    const double *periods;
    double *inverses; /* of the periods, or 0 */
    double *blocks; /* the centres as (blocks, features, LANES); spare lanes repeat the first centre */
    int periodic;
} Space;

INLINE double *coordinate(const Space *space, int64_t center, int64_t feature)
{
    return space->blocks + (center / LANES * space->n_features + feature) * LANES + center % LANES;
}

/* From the arguments that every kernel here begins with: patterns, periods and centres. Returns 0 or an error. */
static int64_t open_space(Space *space, const Arg *args)
{
    const int64_t n_features = args[1].shape[0], n_centers = args[2].shape[0];
    const int64_t padded = (n_centers + LANES - 1) / LANES * LANES;
    if (!n_centers || !n_features)
        return OUT_OF_RANGE;
    *space = (Space){n_features, n_centers, args[1].data, calloc(padded + 1, 8 * n_features), NULL, 0};
    if (!space->inverses)
        return NO_MEMORY;
    space->blocks = space->inverses + n_features;
    for (int64_t f = 0; f < n_features; f++) {
        space->inverses[f] = space->periods[f] > 0 ? 1 / space->periods[f] : 0;
        space->periodic |= space->periods[f] > 0;
    }
    for (int64_t center = 0; center < padded; center++)
        for (int64_t f = 0; f < n_features; f++)
            *coordinate(space, center, f) = ROW(double, args[2], center < n_centers ? center : 0)[f];
    return 0;
}

INLINE double wrapped(const Space *space, int64_t feature, double difference)
{
    return difference - nearest(difference * space->inverses[feature]) * space->periods[feature];
}

/* The squared distances to a block of centres. Returns 0 as soon as all are known to be above `limit`. */
INLINE int block_squares(const Space *space, const double *pattern, int64_t block, double limit, double *squares)
{
    const double *centers = coordinate(space, block * LANES, 0);
    double sums[LANES] = {0};
    for (int64_t start = 0; start < space->n_features; start += STRETCH) {
        const int64_t stop = least(start + STRETCH, space->n_features);
        for (int64_t f = start; f < stop; f++) {
            if (space->periodic) {
#pragma omp simd
                for (int l = 0; l < LANES; l++) {
                    const double offset = wrapped(space, f, pattern[f] - centers[f * LANES + l]);
                    sums[l] += offset * offset;
                }
            } else {
#pragma omp simd
                for (int l = 0; l < LANES; l++)
                    sums[l] += (pattern[f] - centers[f * LANES + l]) * (pattern[f] - centers[f * LANES + l]);
            }
        }
        double low[LANES / 2];
        for (int l = 0; l < LANES / 2; l++)
            low[l] = sums[l] < sums[l + LANES / 2] ? sums[l] : sums[l + LANES / 2];
        if ((low[0] > limit) & (low[1] > limit) & (low[2] > limit) & (low[3] > limit))
            return 0;
    }
    memcpy(squares, sums, sizeof sums);
    return 1;
}

/* The nearest centre, the first of equals; or -1 if none is within the radius. The likeliest is tried first. */
INLINE int64_t nearest_center(const Space *space, const double *pattern, double radius, int64_t likeliest)
{
    const int64_t n_blocks = (space->n_centers + LANES - 1) / LANES, first = likeliest < 0 ? 0 : likeliest / LANES;
    int64_t label = INT64_MAX;
    double best = radius * radius * (1 + 1e-9), squares[LANES];
    for (int64_t turn = 0; turn < n_blocks; turn++) {
        const int64_t block = turn ? turn - (turn <= first) : first;
        if (!block_squares(space, pattern, block, best, squares))
            continue;
        for (int64_t l = 0, center = block * LANES; l < LANES && center < space->n_centers; l++, center++)
            if (squares[l] < best || (squares[l] == best && center < label))
                best = squares[l], label = center;
    }
    return label < INT64_MAX && sqrt(best) <= radius ? label : -1;
}

/* Distances in single precision, which settle most labels. All is counted from the first centre. */
typedef struct {
    float *blocks; /* as the space's, but WIDE centres to a block */
    float *periods; /* infinite where there is none */
    float *pattern, *squares;
    double extent; /* no centre is farther from the first; with the length of the periods added */
} Screen;

static int open_screen(Screen *screen, const Space *space)
{
    const int64_t n_features = space->n_features, padded = (space->n_centers + WIDE - 1) / WIDE * WIDE;
    if (!(screen->blocks = malloc(4 * ((padded + 2) * n_features + padded))))
        return 0;
    screen->periods = screen->blocks + padded * n_features;
    screen->pattern = screen->periods + n_features, screen->squares = screen->pattern + n_features;
    double farthest = 0, periods = 0;
    for (int64_t center = 0; center < padded; center++) {
        double square = 0;
        for (int64_t f = 0; f < n_features; f++) {
            const double own = *coordinate(space, least(center, space->n_centers - 1), f);
            const double offset = wrapped(space, f, own - *coordinate(space, 0, f));
            screen->blocks[(center / WIDE * n_features + f) * WIDE + center % WIDE] = (float)offset;
            square += offset * offset;
        }
        farthest = square > farthest ? square : farthest;
    }
    for (int64_t f = 0; f < n_features; f++) {
        screen->periods[f] = space->periods[f] > 0 ? (float)space->periods[f] : INFINITY;
        periods += space->periods[f] * space->periods[f];
    }
    screen->extent = sqrt(farthest) + sqrt(periods);
    return 1;
}

/* The nearest centre, if it is clearly nearer than any other and clearly within the radius; or else -1. */
INLINE int64_t screened(const Space *space, const Screen *screen, const double *pattern, const double *origin,
                        double radius)
{
    const int64_t n_features = space->n_features;
    float *restrict own = screen->pattern, *restrict squares = screen->squares, low = INFINITY;
#pragma omp simd
    for (int64_t f = 0; f < n_features; f++)
        own[f] = (float)wrapped(space, f, pattern[f] - origin[f]);
    for (int64_t first = 0; first < space->n_centers; first += WIDE) {
        const float *centers = screen->blocks + first * n_features;
        float sums[WIDE] = {0};
        for (int64_t f = 0; f < n_features; f++, centers += WIDE) {
            const float value = own[f], period = screen->periods[f];
            if (space->periodic)
                for (int l = 0; l < WIDE; l++) {
                    const float direct = fabsf(value - centers[l]), around = period - direct;
                    const float offset = direct < around ? direct : around;
                    sums[l] += offset * offset;
                }
            else
                for (int l = 0; l < WIDE; l++)
                    sums[l] += (value - centers[l]) * (value - centers[l]);
        }
        memcpy(squares + first, sums, sizeof sums);
    }
#pragma omp simd reduction(min : low)
    for (int center = 0; center < (int)space->n_centers; center++)
        low = squares[center] < low ? squares[center] : low;
    /* Generous for the rounding of the sums, and for that of the coordinates of any pattern this near. */
    const double clear = sqrt(low) * (1 + 2 * (n_features + 8) * FLT_EPSILON) + 16 * FLT_EPSILON * screen->extent;
    if (!(clear < radius && clear > 1e-15 && clear < 1e15))
        return -1;
    const float limit = (float)(clear * clear);
    int count = 0, label = 0;
#pragma omp simd reduction(+ : count, label)
    for (int center = 0; center < (int)space->n_centers; center++)
        count += squares[center] <= limit, label += squares[center] <= limit ? center : 0;
    return count == 1 ? label : -1;
}

CLONED static void label_all(const Space *space, const Screen *screen, const Arg *patterns, const double *origin,
                             double radius, int64_t *labels)
{
    for (int64_t i = 0; i < patterns->shape[0]; i++) {
        const double *pattern = ROW(double, *patterns, i);
        labels[i] = space->n_centers > MOST_SCREENED ? -1 : screened(space, screen, pattern, origin, radius);
        if (labels[i] < 0)
            labels[i] = nearest_center(space, pattern, radius, i ? labels[i - 1] : 0);
    }
}

int64_t nearest_centers(const Arg *args)
{
    Space space;
    Screen screen;
    const int64_t error = open_space(&space, args);
    if (error)
        return error;
    const int opened = open_screen(&screen, &space);
    if (opened)
        label_all(&space, &screen, &args[0], args[2].data, args[3].real, args[4].data);
    free(screen.blocks);
    free(space.inverses);
    return opened ? 0 : NO_MEMORY;
}

CLONED static int64_t learn_all(Space *space, const Arg *patterns, double radius, int64_t *labels, int64_t *sizes)
{
    int64_t i = 0;
    for (int64_t label = 0; i < patterns->shape[0]; i++) {
        const double *pattern = ROW(double, *patterns, i);
        if ((label = nearest_center(space, pattern, radius, label)) < 0)
            break;
        const double size = (double)++sizes[labels[i] = label];
        double *center = coordinate(space, label, 0);
        for (int64_t f = 0; f < space->n_features; f++)
            center[f * LANES] += wrapped(space, f, pattern[f] - center[f * LANES]) / size;
    }
    return i;
}

int64_t learn_centers(const Arg *args)
{
    Space space;
    const int64_t error = open_space(&space, args);
    if (error)
        return error;
    const int64_t done = learn_all(&space, &args[0], args[3].real, args[4].data, args[5].data);
    for (int64_t center = 0; center < space.n_centers; center++)
        for (int64_t f = 0; f < space.n_features; f++)
            ROW(double, args[2], center)[f] = *coordinate(&space, center, f);
    free(space.inverses);
    return done;
}

CLONED static void count_all(const Space *space, const Arg *patterns, double radius, int64_t *counts)
{
    double squares[LANES];
    for (int64_t i = 0; i < patterns->shape[0]; i++)
        for (int64_t first = 0; first < space->n_centers; first += LANES)
            if (block_squares(space, ROW(double, *patterns, i), first / LANES, radius * radius * (1 + 1e-9), squares))
                for (int64_t l = 0; l < least(LANES, space->n_centers - first); l++)
                    counts[first + l] += sqrt(squares[l]) <= radius;
}

int64_t count_within(const Arg *args)
{
    Space space;
    const int64_t error = open_space(&space, args);
    if (error)
        return error;
    count_all(&space, &args[0], args[3].real, args[4].data);
    free(space.inverses);
    return 0;
}

CLONED static void add_all(const Space *space, const Arg *patterns, const Arg *centers, const int64_t *labels,
                           const Arg *sums)
{
    for (int64_t i = 0; i < patterns->shape[0]; i++) {
        const double *pattern = ROW(double, *patterns, i), *center = ROW(double, *centers, labels[i]);
        double *sum = ROW(double, *sums, labels[i]);
#pragma omp simd
        for (int64_t f = 0; f < space->n_features; f++)
            sum[f] += wrapped(space, f, pattern[f] - center[f]);
    }
}

int64_t add_offsets(const Arg *args)
{
    Space space;
    const int sound = all_below(args[3].data, args[3].shape[0], args[2].shape[0]);
    const int64_t error = sound ? open_space(&space, args) : OUT_OF_RANGE;
    if (error)
        return error;
    add_all(&space, &args[0], &args[2], args[3].data, &args[4]);
    free(space.inverses);
    return 0;
}

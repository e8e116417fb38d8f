/* Taking atoms out of the buffer of a block, as it came from the file. */
#include "kernels.h"

enum { SINGLE, SWAPPED_SINGLE, DOUBLE };

typedef struct {
    const uint8_t *words;
    int64_t kind, axis_stride;
    double scale;
    const int64_t *less; /* the columns to subtract, or NULL */
} Buffer;

/* Single precision is scaled as such, which gives the very numbers that MDAnalysis does. */
INLINE double load(const uint8_t *words, int64_t index, int kind, double scale)
{
    if (kind == DOUBLE) {
        double value;
        memcpy(&value, words + 8 * index, 8);
        return value * scale;
    }
    uint32_t word;
    float value;
    memcpy(&word, words + 4 * index, 4);
    word = kind == SWAPPED_SINGLE ? swap32(word) : word;
    memcpy(&value, &word, 4);
    return (float)(value * (float)scale);
}

/* The distance between successive indices if it is always the same, and else 0. */
static int64_t even_step(const int64_t *indices, int64_t count)
{
    for (int64_t i = 2; i < count; i++)
        if (indices[i] - indices[i - 1] != indices[1] - indices[0])
            return 0;
    return count > 1 ? indices[1] - indices[0] : 0;
}

/* Whether every word that these frames and columns name lies in the buffer. */
static int within(const Buffer *buffer, int64_t n_bytes, const Arg *starts, const Arg *columns)
{
    const int64_t n_words = n_bytes / (buffer->kind == DOUBLE ? 8 : 4), *first = starts->data;
    if (buffer->kind < SINGLE || buffer->kind > DOUBLE || !all_below(&buffer->axis_stride, 1, n_words) ||
        !all_below(first, starts->shape[0], n_words))
        return 0;
    int64_t last = 0;
    for (int64_t frame = 0; frame < starts->shape[0]; frame++)
        last = first[frame] > last ? first[frame] : last;
    return all_below(columns->data, columns->shape[0], n_words - last - 2 * buffer->axis_stride);
}

INLINE void take_frame(const Buffer *buffer, int kind, int64_t start, const int64_t *restrict columns,
                       int64_t count, int64_t step, double *restrict x, double *restrict y, double *restrict z)
{
    const uint8_t *restrict words = buffer->words;
    const int64_t apart = buffer->axis_stride, first = start + columns[0];
    const double scale = buffer->scale;
#define TAKE(at, apart) \
    for (int64_t i = 0; i < count; i++) { \
        x[i] = load(words, at, kind, scale); \
        y[i] = load(words, at + apart, kind, scale); \
        z[i] = load(words, at + 2 * apart, kind, scale); \
    }
    if (buffer->less)
        for (int64_t i = 0; i < count; i++) {
            const int64_t to = start + columns[i], from = start + buffer->less[i];
            x[i] = load(words, to, kind, scale) - load(words, from, kind, scale);
            y[i] = load(words, to + apart, kind, scale) - load(words, from + apart, kind, scale);
            z[i] = load(words, to + 2 * apart, kind, scale) - load(words, from + 2 * apart, kind, scale);
        }
    else if (step == 3 && apart == 1) /* these two the compiler turns into vector instructions */
        TAKE(first + 3 * i, 1)
    else if (step == 1)
        TAKE(first + i, apart)
    else
        TAKE(start + columns[i], apart)
}

CLONED static void take(const Buffer *buffer, int64_t start, const int64_t *columns, int64_t count,
                        int64_t step, double *x, double *y, double *z)
{
    if (buffer->kind == SINGLE)
        take_frame(buffer, SINGLE, start, columns, count, step, x, y, z);
    else if (buffer->kind == SWAPPED_SINGLE)
        take_frame(buffer, SWAPPED_SINGLE, start, columns, count, step, x, y, z);
    else
        take_frame(buffer, DOUBLE, start, columns, count, step, x, y, z);
}

int64_t gather(const Arg *args)
{
    const Arg out = args[6], less = args[7];
    const Buffer buffer = {args[0].data, args[1].integer, args[4].integer, args[5].real,
                           less.shape[0] ? less.data : NULL};
    const int64_t *starts = args[2].data, *columns = args[3].data, count = out.shape[2];
    if (!count || !out.shape[1])
        return 0;
    if (!within(&buffer, args[0].shape[0], &args[2], &args[3]) ||
        !within(&buffer, args[0].shape[0], &args[2], &less) || (buffer.less && less.shape[0] != count))
        return OUT_OF_RANGE;
    const int64_t step = even_step(columns, count);
    for (int64_t frame = 0; frame < out.shape[1]; frame++)
        take(&buffer, starts[frame], columns, count, step, PLANES(out, frame));
    return 0;
}

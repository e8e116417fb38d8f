/* Tables of numbers in text, a line for each atom.
 *
 * Only plain decimal numbers are taken, and they are rounded correctly, as Python's float rounds them. A frame
 * with anything else is refused, and left to NumPy. Every loop ends at a newline, and so does every frame.
 */
#include <stdio.h>

#include "kernels.h"

enum { MOST_DIGITS = 64, EXACT_POWER = 22 };

static const double POWERS[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                               1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

INLINE int is_digit(uint8_t letter) { return (unsigned)(letter - '0') < 10; }
INLINE int is_blank(uint8_t letter) { return letter == ' ' || letter == '\t'; }

/* By the C library, from the digits and their exponent. Without a point, the locale cannot matter. */
static double long_number(const uint8_t *at, int64_t n_digits, int exponent)
{
    char text[MOST_DIGITS + 16];
    for (int64_t i = 0; i < n_digits; at++)
        if (*at != '.')
            text[i++] = (char)*at;
    snprintf(text + n_digits, 16, "e%d", exponent);
    return strtod(text, NULL);
}

/* Returns the end of the number, or NULL if there is none. */
INLINE const uint8_t *number(const uint8_t *at, double *out)
{
    const int negative = *at == '-';
    const uint8_t *const first = at += negative | (*at == '+');
    uint64_t digits = 0;
    for (; is_digit(*at); at++)
        digits = 10 * digits + (*at - '0');
    int64_t n_digits = at - first, decimals = 0;
    if (*at == '.') {
        const uint8_t *const point = ++at;
        for (; is_digit(*at); at++)
            digits = 10 * digits + (*at - '0');
        n_digits += decimals = at - point;
    }
    if (n_digits < 1 || n_digits > MOST_DIGITS)
        return NULL;
    int exponent = 0;
    if ((*at | 32) == 'e') {
        const int down = *++at == '-';
        at += down | (*at == '+');
        if (!is_digit(*at))
            return NULL;
        for (; is_digit(*at) && exponent < 10000; at++)
            exponent = 10 * exponent + (*at - '0');
        exponent = down ? -exponent : exponent;
    }
    exponent -= (int)decimals;
    double value; /* if digits and power are both exact, one operation rounds correctly */
    if (FLT_EVAL_METHOD || n_digits > 19 || digits >> 53 || abs(exponent) > EXACT_POWER)
        value = long_number(first, n_digits, exponent);
    else if (exponent < 0)
        value = (double)(int64_t)digits / POWERS[-exponent];
    else
        value = (double)(int64_t)digits * POWERS[exponent];
    *out = value * (1 - 2 * negative);
    return at;
}

static int parse_frame(const uint8_t *at, int64_t length, const int64_t *slots, int64_t n_columns, double *out,
                       int64_t stride, int64_t n_atoms)
{
    if (length < 1 || at[length - 1] != '\n')
        return 0;
    const uint8_t *const end = at + length;
    for (int64_t atom = 0; atom < n_atoms; atom++, at++) {
        if (at == end)
            return 0;
        for (int64_t column = 0; column < n_columns; column++) {
            while (is_blank(*at))
                at++;
            if (slots[column] >= 0)
                at = number(at, out + slots[column] * stride + atom);
            else if (*at <= ' ')
                return 0;
            else
                while (*at > ' ')
                    at++;
            if (!at || !(is_blank(*at) || *at == '\n' || *at == '\r'))
                return 0;
        }
        if (*at != '\n')
            at = memchr(at, '\n', end - at);
    }
    return at == end;
}

int64_t parse_tables(const Arg *args)
{
    const Arg texts = args[0], out = args[3];
    const int64_t *lengths = args[1].data, *slots = args[2].data, n_columns = args[2].shape[0];
    for (int64_t column = 0; column < n_columns; column++)
        if (slots[column] >= out.shape[0])
            return OUT_OF_RANGE;
    if (!all_below(lengths, texts.shape[0], texts.shape[1] + 1))
        return OUT_OF_RANGE;
    int64_t row = 0;
    while (row < texts.shape[0] && parse_frame(ROW(uint8_t, texts, row), lengths[row], slots, n_columns,
                                               ROW2(double, out, 0, row), out.strides[0], out.shape[2]))
        row++;
    return row;
}

/* Where an id stands among the rising `ids`, or -1. They usually count up by one. */
INLINE int64_t place_of(double id, const double *ids, int64_t count)
{
    const double guess = id - ids[0];
    if (guess >= 0 && guess < (double)count && ids[(int64_t)guess] == id)
        return (int64_t)guess;
    int64_t low = 0;
    for (int64_t span = count; span > 1; span -= span / 2)
        low += ids[low + span / 2] <= id ? span / 2 : 0;
    return ids[low] == id ? low : -1;
}

int64_t sort_by_id(const Arg *args)
{
    const Arg tables = args[2];
    const int64_t count = tables.shape[2];
    int64_t *sources = malloc(8 * count + 1), row = 0;
    double *spare = malloc(8 * count + 1);
    for (; sources && spare && row < tables.shape[1]; row++) {
        const double *own = ROW(double, args[0], row);
        int64_t atom = 0, moved = 0;
        memset(sources, -1, 8 * count);
        for (; atom < count; atom++) {
            const int64_t place = place_of(own[atom], args[1].data, count);
            if (place < 0 || sources[place] >= 0)
                break;
            sources[place] = atom, moved |= place != atom;
        }
        if (atom < count)
            break;
        for (int64_t column = 0; moved && column < tables.shape[0]; column++) {
            double *values = ROW2(double, tables, column, row);
            memcpy(spare, values, 8 * count);
            for (atom = 0; atom < count; atom++)
                values[atom] = spare[sources[atom]];
        }
    }
    row = sources && spare ? row : NO_MEMORY;
    free(sources);
    free(spare);
    return row;
}

CLONED static int64_t pass_lines(const uint8_t *text, int64_t length, int64_t *count)
{
    enum { RUN = 128 };
    int64_t at = 0, left = *count;
    for (; at + RUN <= length; at += RUN) {
        uint8_t ends = 0;
        for (int i = 0; i < RUN; i++)
            ends += text[at + i] == '\n';
        if (ends >= left)
            break;
        left -= ends;
    }
    for (; at < length && left > 0; at++)
        left -= text[at] == '\n';
    *count = left;
    return at;
}

int64_t skip_lines(const Arg *args) { return pass_lines(args[0].data, args[0].shape[0], args[1].data); }

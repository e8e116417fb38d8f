/* The decoder of XTC frames.
 *
 * After its header, a frame is a stream of bits, read from the top of each byte down. It is a series of
 * groups: one full atom, counted from the frame's lowest corner; a flag, which if set is followed by 5 bits
 * that give the number of near atoms and a change of the level; and the near atoms, each counted from the atom
 * before it in `level` bits. The first near atom is stored ahead of the full one.
 *
 * The three integers of an atom are the digits of one number, in a mixed radix, whose bytes come lowest first.
 */
#include "kernels.h"

enum {
    MAGIC = 1995,
    PLAIN_HEADER = 56, /* bytes before the coordinates of a frame that is too small to be packed */
    HEADER = 92,
    MOST_PLAIN = 9,
    FIRST_LEVEL = 9,
    LAST_LEVEL = 72,
    LARGEST_GROUP = 11,
    ATOM_BYTES = 13, /* no atom takes more: three fields of 32 bits, the flag and its 5 bits */
    PADDING = LARGEST_GROUP * ATOM_BYTES + 8, /* so the end of the stream is checked once for each group */
    WINDOW = 57, /* bits that one load of 8 bytes gives, wherever in a byte they begin */
};

/* The radix at each level: the integer part of 2^(level / 3), but for levels 37, 57 and 69. */
static const uint32_t RADICES[LAST_LEVEL + 1] = {
    0, 0, 0, 0, 0, 0, 0, 0, 0,
    8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812, 1024, 1290,
    1625, 2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007, 32768, 41285, 52015,
    65536, 82570, 104031, 131072, 165140, 208063, 262144, 330280, 416127, 524287, 660561, 832255, 1048576,
    1321122, 1664510, 2097152, 2642245, 3329021, 4194304, 5284491, 6658042, 8388607, 10568983, 13316085,
    16777216,
};

typedef struct {
    uint64_t b, c; /* the radices of the second and third digit */
    uint64_t over_b, over_c; /* 2^64 / radix, rounded up; 0 where a product with that might not be exact */
    uint64_t whole_mask;
    int bits, whole_bits; /* all bits of the number, and those in bytes before its last */
} Triple;

INLINE int bit_length(uint64_t value)
{
    int length = 0;
    for (; value; value >>= 1)
        length++;
    return length;
}

INLINE Triple triple_of(int bits, uint64_t b, uint64_t c)
{
    Triple triple = {b, c, 0, 0, 0, bits, (bits - 1) / 8 * 8};
    if (bits <= WINDOW && b > 1 && c > 1 && bits + bit_length(b | c) <= 64) {
        triple.over_b = UINT64_MAX / b + 1;
        triple.over_c = UINT64_MAX / c + 1;
        triple.whole_mask = ((uint64_t)1 << triple.whole_bits) - 1;
    }
    return triple;
}

INLINE uint64_t quotient(uint64_t value, uint64_t radix, uint64_t reciprocal)
{
#ifdef __SIZEOF_INT128__
    (void)radix;
    return (uint64_t)((unsigned __int128)value * reciprocal >> 64);
#else
    (void)reciprocal;
    return value / radix;
#endif
}

/* The WINDOW bits from a position on, at the top of a word. */
INLINE uint64_t window(const uint8_t *stream, uint64_t position)
{
    uint64_t word;
    memcpy(&word, stream + (position >> 3), 8);
    return from_big64(word) << (position & 7);
}

/* For a number of any length up to 72 bits: long division, in two halves. */
static void long_digits(const uint8_t *stream, uint64_t position, const Triple *triple, uint32_t *digits)
{
    uint64_t halves[2] = {0, 0};
    for (int at = 0; at < triple->bits; at += 8)
        halves[at >= 32] |= window(stream, position + at) >> (64 - least(8, triple->bits - at))
                            << (at < 32 ? at : at - 32);
    for (int axis = 2; axis > 0; axis--) {
        const uint64_t radix = axis == 2 ? triple->c : triple->b, low = halves[1] % radix << 32 | halves[0];
        halves[1] /= radix;
        halves[0] = low / radix;
        digits[axis] = (uint32_t)(low % radix);
    }
    digits[0] = halves[1] ? UINT32_MAX : (uint32_t)halves[0];
}

/* Add the digits at a position to `atom`. */
INLINE void add_digits(const uint8_t *stream, uint64_t position, const Triple *triple, uint32_t *atom)
{
    if (triple->over_c) {
        const uint64_t word = window(stream, position);
        const uint64_t last = word << triple->whole_bits >> (64 - triple->bits + triple->whole_bits);
        const uint64_t xyz = (swap64(word) & triple->whole_mask) | last << triple->whole_bits;
        const uint64_t xy = quotient(xyz, triple->c, triple->over_c), x = quotient(xy, triple->b, triple->over_b);
        atom[0] += (uint32_t)x;
        atom[1] += (uint32_t)(xy - x * triple->b);
        atom[2] += (uint32_t)(xyz - xy * triple->c);
    } else {
        uint32_t digits[3];
        long_digits(stream, position, triple, digits);
        atom[0] += digits[0], atom[1] += digits[1], atom[2] += digits[2];
    }
}

INLINE uint32_t word_at(const uint8_t *bytes, int64_t index)
{
    uint32_t word;
    memcpy(&word, bytes + 4 * index, 4);
    return from_big32(word);
}

INLINE float float_at(const uint8_t *bytes, int64_t index)
{
    const uint32_t word = word_at(bytes, index);
    float value;
    memcpy(&value, &word, 4);
    return value;
}

/* The bit length of a product of three numbers below 2^24. */
INLINE int product_bits(const uint32_t *sizes)
{
    const uint64_t two = (uint64_t)sizes[0] * sizes[1], low = (two & UINT32_MAX) * sizes[2];
    const uint64_t high = (two >> 32) * sizes[2] + (low >> 32);
    return high ? 32 + bit_length(high) : bit_length(low);
}

INLINE void store(uint32_t *restrict out, const uint32_t *restrict atom)
{
    out[0] = atom[0], out[1] = atom[1], out[2] = atom[2];
}

/* Unpack groups until there are `wanted` atoms, counted from the lowest corner. Returns the number of bits
 * that were read, or 0 for a stream that is damaged. `out` has room for a further group.
 */
CLONED static uint64_t unpack(const uint8_t *restrict stream, uint64_t n_bits, const uint32_t *sizes,
                              uint32_t level, const Triple *levels, int64_t n_atoms, int64_t wanted,
                              uint32_t *restrict out)
{
    const int separate = (sizes[0] | sizes[1] | sizes[2]) >> 24 != 0;
    const Triple full = triple_of(separate ? 1 : product_bits(sizes), sizes[1], sizes[2]);
    const int field_bits[3] = {bit_length(sizes[0]), bit_length(sizes[1]), bit_length(sizes[2])};
    const uint32_t *const first = out, *const enough = out + 3 * wanted;
    uint64_t position = 0;
    uint32_t count = 0;
    while (out < enough) {
        if (position >= n_bits)
            return 0;
        uint32_t atom[3] = {0, 0, 0}, next_level = level;
        if (separate) {
            for (int axis = 0; axis < 3; position += field_bits[axis++])
                atom[axis] = (uint32_t)(window(stream, position) >> (64 - field_bits[axis]));
        } else {
            add_digits(stream, position, &full, atom);
            position += full.bits;
        }
        const uint32_t code = (uint32_t)(window(stream, position++) >> 58);
        if (code & 32) {
            count = (code & 31) / 3;
            next_level += (code & 31) % 3 - 1;
            position += 5;
        }
        store(out + (count ? 3 : 0), atom);
        if (count) {
            if (level < FIRST_LEVEL || level > LAST_LEVEL)
                return 0;
            const Triple *near = &levels[level];
            const uint32_t half = (uint32_t)near->c / 2;
            for (uint32_t i = 0; i < count; i++, position += level) {
                atom[0] -= half, atom[1] -= half, atom[2] -= half;
                add_digits(stream, position, near, atom);
                store(out + (i ? 3 * i + 3 : 0), atom);
            }
        }
        out += 3 * (count + 1);
        level = next_level;
    }
    return position <= n_bits && out - first <= 3 * n_atoms ? position : 0;
}

/* From integers to nm. Returns whether all lie within the corners that the header states. */
CLONED static int scale(const uint32_t *restrict atoms, int64_t count, const uint32_t *low,
                        const uint32_t *sizes, float unit, float *restrict out)
{
    enum { RUN = 24 }; /* whole atoms, and whole vector registers */
    uint32_t lows[RUN], limits[RUN], outside[RUN] = {0};
    for (int i = 0; i < RUN; i++)
        lows[i] = low[i % 3], limits[i] = sizes[i % 3];
    for (int64_t at = 0; at < 3 * count; at += RUN) {
        const int64_t length = least(RUN, 3 * count - at);
        for (int64_t i = 0; i < length; i++) {
            outside[i] |= atoms[at + i] >= limits[i];
            out[at + i] = (float)(int32_t)(atoms[at + i] + lows[i]) * unit;
        }
    }
    for (int i = 1; i < RUN; i++)
        outside[0] |= outside[i];
    return !outside[0];
}

/* The first `wanted` atoms of a frame, of which `length` bytes are there, and PADDING more may be read. */
static int decode_frame(const uint8_t *frame, int64_t length, const Triple *levels, int64_t n_atoms,
                        int64_t wanted, uint32_t *integers, float *out)
{
    if (length < PLAIN_HEADER || word_at(frame, 0) != MAGIC || word_at(frame, 1) != n_atoms ||
        word_at(frame, 13) != n_atoms)
        return 0;
    if (n_atoms <= MOST_PLAIN) {
        for (int64_t i = 0; i < 3 * wanted; i++)
            out[i] = float_at(frame + PLAIN_HEADER, i);
        return length >= PLAIN_HEADER + 12 * wanted;
    }
    uint32_t low[3], sizes[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = word_at(frame, 15 + axis);
        sizes[axis] = word_at(frame, 18 + axis) - low[axis] + 1;
        if (!sizes[axis] || (int32_t)word_at(frame, 18 + axis) < (int32_t)low[axis])
            return 0;
    }
    const float precision = float_at(frame, 14);
    const int64_t stated = word_at(frame, 22);
    if (length < HEADER || !(precision > 0) || isinf(precision))
        return 0;
    const int64_t used = (int64_t)unpack(frame + HEADER, 8 * least(stated, length - HEADER), sizes,
                                         word_at(frame, 21), levels, n_atoms, wanted, integers);
    if (!used || (wanted == n_atoms && stated > used / 8 + 8)) /* a stream ends with its last atom */
        return 0;
    return scale(integers, wanted, low, sizes, 1 / precision, out);
}

int64_t decode_xtc(const Arg *args)
{
    const int64_t file = args[0].integer, *offsets = args[1].data, n_atoms = args[2].integer;
    const int64_t n_frames = args[3].shape[0], wanted = args[3].shape[1];
    if (wanted < 1 || wanted > n_atoms || (wanted > 1 && args[3].strides[1] != 3))
        return OUT_OF_RANGE;
    Triple levels[LAST_LEVEL + 1];
    for (int level = FIRST_LEVEL; level <= LAST_LEVEL; level++)
        levels[level] = triple_of(level, RADICES[level], RADICES[level]);
    const int64_t most = HEADER + ATOM_BYTES * (wanted + LARGEST_GROUP);
    uint8_t *frame = malloc(most + PADDING);
    uint32_t *integers = malloc(12 * (wanted + LARGEST_GROUP));
    int64_t row = frame && integers ? 0 : NO_MEMORY, guess = least(most, HEADER + 6 * (wanted + LARGEST_GROUP));
    while (row >= 0 && row < n_frames) { /* `guess` bytes usually hold the atoms, and `most` always do */
        const int64_t apart = row + 1 < n_frames && offsets[row] >= 0 && offsets[row + 1] > offsets[row]
                                  ? offsets[row + 1] - offsets[row] : most;
        const int64_t length = read_at(file, offsets[row], frame, guess < most ? least(guess, apart) : most);
        if (length < 0) {
            row = length;
            break;
        }
        memset(frame + length, 0, PADDING);
        if (decode_frame(frame, length, levels, n_atoms, wanted, integers, ROW(float, args[3], row)))
            row++;
        else if (guess < most)
            guess = most;
        else
            break;
    }
    free(frame);
    free(integers);
    return row;
}

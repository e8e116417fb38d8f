/* All pairs within a distance, in any cell, by a cell list.
 *
 * The other points, and those of their images that are near the cell, are sorted into cubes as wide as the
 * distance. The cubes are numbered along a helix that closes on itself, so there need be no bounds, and empty
 * space costs nothing. Far cubes then share a number, which the test of the distance sorts out.
 */
#include "kernels.h"

enum { MOST_IMAGES = 1 << 30 };

typedef struct {
    double at[3];
    int64_t source, cube;
} Image;

typedef struct {
    const double *cell[3], *inverse[3]; /* rows; a zero vector of the cell is not periodic */
    double margins[3]; /* the reach, in fractions of each cell vector; negative if there is none */
    double reach;
    int64_t side, n_cubes, room;
    Image *images, *sorted;
    int64_t *starts; /* of each cube in `sorted` */
} Grid;

/* A point's image in the cell, and its fractions there. */
INLINE void wrap(const Grid *grid, const Arg *points, int64_t frame, int64_t i, double *at, double *fractions)
{
    double given[3];
    for (int c = 0; c < 3; c++)
        at[c] = given[c] = ROW2(double, *points, c, frame)[i];
    for (int v = 0; v < 3; v++) {
        const double along =
            given[0] * grid->inverse[0][v] + given[1] * grid->inverse[1][v] + given[2] * grid->inverse[2][v];
        const double whole = floor(along);
        fractions[v] = along - whole;
        for (int c = 0; c < 3; c++)
            at[c] -= whole * grid->cell[v][c];
    }
}

INLINE int64_t cube_of(const Grid *grid, const double *at)
{
    const double scale = (1 - 1e-6) / grid->reach;
    uint64_t number = 0;
    for (int c = 0; c < 3; c++) {
        const double place = floor(at[c] * scale);
        number = number * grid->side + (uint64_t)(int64_t)(fabs(place) < 1e15 ? place : 0);
    }
    return (int64_t)(number & (grid->n_cubes - 1));
}

/* Write as many images as there is room for. Returns how many there are, or NO_MEMORY. */
INLINE int64_t list_images(const Grid *grid, const Arg *others, int64_t frame)
{
    int64_t count = 0;
    for (int64_t j = 0; j < others->shape[2]; j++) {
        double at[3], fractions[3], low[3], high[3], copies = 1;
        wrap(grid, others, frame, j, at, fractions);
        for (int v = 0; v < 3; v++) {
            const int periodic = grid->margins[v] >= 0 && fractions[v] >= 0;
            low[v] = periodic ? ceil(-grid->margins[v] - fractions[v]) : 0;
            high[v] = periodic ? floor(1 + grid->margins[v] - fractions[v]) : 0;
            copies *= high[v] - low[v] + 1;
        }
        if (!((double)count + copies <= MOST_IMAGES))
            return NO_MEMORY;
        Image *image = (double)count + copies <= (double)grid->room ? grid->images + count : NULL;
        count += (int64_t)copies;
        for (double a = low[0]; image && a <= high[0]; a++)
            for (double b = low[1]; b <= high[1]; b++)
                for (double c = low[2]; c <= high[2]; c++, image++) {
                    for (int k = 0; k < 3; k++)
                        image->at[k] = at[k] + a * grid->cell[0][k] + b * grid->cell[1][k] + c * grid->cell[2][k];
                    image->source = j, image->cube = cube_of(grid, image->at);
                }
    }
    return count;
}

static int make_room(Grid *grid, int64_t count)
{
    free(grid->images);
    free(grid->starts);
    grid->room = count + count / 8 + 8;
    for (grid->n_cubes = 64; grid->n_cubes < 2 * grid->room;)
        grid->n_cubes *= 2;
    grid->side = ((int64_t)cbrt((double)grid->n_cubes + 0.5) - 1) | 1; /* so the 27 around one all differ */
    grid->images = calloc((size_t)grid->room, 2 * sizeof(Image));
    grid->starts = (uint64_t)grid->n_cubes < SIZE_MAX / 16 ? malloc(8 * ((size_t)grid->n_cubes + 2)) : NULL;
    grid->sorted = grid->images ? grid->images + grid->room : NULL;
    return grid->images && grid->starts;
}

/* Returns 0 if there is no memory. */
CLONED static int fill(Grid *grid, const Arg *others, int64_t frame)
{
    int64_t count;
    while ((count = list_images(grid, others, frame)) > grid->room)
        if (!make_room(grid, count))
            return 0;
    int64_t *starts = grid->starts;
    memset(starts, 0, 8 * (grid->n_cubes + 2));
    for (int64_t n = 0; n < count; n++)
        starts[grid->images[n].cube + 2]++;
    for (int64_t cube = 2; cube < grid->n_cubes + 2; cube++)
        starts[cube] += starts[cube - 1];
    for (int64_t n = 0; n < count; n++)
        grid->sorted[starts[grid->images[n].cube + 1]++] = grid->images[n];
    return count >= 0;
}

/* Add a frame's pairs to the `count` that there are. Those beyond the room in the output are only counted. */
CLONED static int64_t search(const Grid *grid, const Arg *args, int64_t frame, int64_t count)
{
    const Arg numbers = args[6], vectors = args[7];
    const int64_t n_cubes = grid->n_cubes, side = grid->side, same = args[5].integer, room = numbers.shape[1];
    const double limit = grid->reach * grid->reach;
    for (int64_t i = 0; i < args[0].shape[2]; i++) {
        double at[3], fractions[3];
        wrap(grid, &args[0], frame, i, at, fractions);
        const int64_t own = cube_of(grid, at) + n_cubes;
        for (int row = 0; row < 9; row++) /* three cubes in a row lie together, unless the helix closes there */
            for (int64_t cube = own + ((row / 3 - 1) * side + row % 3 - 1) * side - 1, left = 3; left;) {
                cube &= n_cubes - 1;
                const int64_t length = least(left, n_cubes - cube);
                const Image *image = grid->sorted + grid->starts[cube];
                for (const Image *end = grid->sorted + grid->starts[cube + length]; image < end; image++) {
                    const double x = image->at[0] - at[0], y = image->at[1] - at[1], z = image->at[2] - at[2];
                    if (!(x * x + y * y + z * z <= limit) || (same && image->source == i))
                        continue;
                    if (count < room) {
                        double *vector = ROW(double, vectors, count);
                        vector[0] = x, vector[1] = y, vector[2] = z;
                        ROW(int64_t, numbers, 0)[count] = frame;
                        ROW(int64_t, numbers, 1)[count] = i;
                        ROW(int64_t, numbers, 2)[count] = image->source;
                    }
                    count++;
                }
                cube += length, left -= length;
            }
    }
    return count;
}

int64_t find_pairs(const Arg *args)
{
    Grid grid = {.reach = args[4].real};
    if (!(grid.reach > 0))
        return OUT_OF_RANGE;
    int64_t count = make_room(&grid, args[1].shape[2]) ? 0 : NO_MEMORY;
    for (int64_t frame = 0; frame < args[0].shape[1] && count >= 0; frame++) {
        for (int v = 0; v < 3; v++)
            grid.cell[v] = ROW2(double, args[2], frame, v), grid.inverse[v] = ROW2(double, args[3], frame, v);
        for (int v = 0; v < 3; v++) {
            const double *own = grid.cell[v], x = grid.inverse[0][v], y = grid.inverse[1][v], z = grid.inverse[2][v];
            grid.margins[v] = own[0] || own[1] || own[2] ? grid.reach * sqrt(x * x + y * y + z * z) : -1;
        }
        count = fill(&grid, &args[1], frame) ? search(&grid, args, frame, count) : NO_MEMORY;
    }
    free(grid.images);
    free(grid.starts);
    return count;
}

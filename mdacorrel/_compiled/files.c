/* Reading pieces of a file, with no return to Python between them. */
#define _FILE_OFFSET_BITS 64
#include <errno.h>
#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

#include "kernels.h"

int64_t read_at(int64_t file, int64_t offset, uint8_t *out, int64_t length)
{
    int64_t done = 0;
    while (done < length) {
        const unsigned wanted = (unsigned)least(length - done, 1 << 30);
#ifdef _WIN32
        const int64_t got =
            _lseeki64((int)file, offset + done, 0) < 0 ? -1 : _read((int)file, out + done, wanted);
#else
        const int64_t got = pread((int)file, out + done, wanted, offset + done);
#endif
        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            return READ_FAILED;
        done += got < 0 ? 0 : got;
    }
    return done;
}

int64_t read_records(const Arg *args)
{
    const int64_t file = args[0].integer, *offsets = args[1].data, length = args[2].shape[1];
    for (int64_t row = 0; row < args[1].shape[0] && length; row++) {
        uint8_t *out = ROW(uint8_t, args[2], row);
        const int64_t got = read_at(file, offsets[row], out, length);
        if (got < 0)
            return got;
        memset(out + got, 0, length - got);
    }
    return 0;
}

/* Preloaded into a rank, in place of what a test machine lacks.
 *   STAND_IN_FLOCK=fails   a file system without locks; any other value, one whose locks are local
 *   STAND_IN_HASTE=N       dlb-mpi's clock runs N times as fast, and MPI's as it is */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int flock(int file, int operation) {
    const char *mode = getenv("STAND_IN_FLOCK");
    if (!mode) return syscall(SYS_flock, file, operation);
    errno = ENOSYS;
    return strcmp(mode, "fails") == 0 ? -1 : 0;
}

static long haste;
static void *program;

__attribute__((constructor)) static void begin(void) {
    Dl_info entry;
    if (getenv("STAND_IN_HASTE") && dladdr((void *)getauxval(AT_ENTRY), &entry)) {
        haste = atol(getenv("STAND_IN_HASTE"));
        program = entry.dli_fbase;
    }
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    Dl_info caller;
    int status = syscall(SYS_clock_gettime, clock, time);
    if (haste && clock == CLOCK_MONOTONIC && dladdr(__builtin_return_address(0), &caller) && caller.dli_fbase == program) {
        time->tv_sec = time->tv_sec * haste + time->tv_nsec * haste / 1000000000;
        time->tv_nsec = time->tv_nsec * haste % 1000000000;
    }
    return status;
}

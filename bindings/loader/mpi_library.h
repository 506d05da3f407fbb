/* Tells which MPI a library is, with no header of any. */
#ifndef MPI_LIBRARY_H
#define MPI_LIBRARY_H

#include <stdbool.h>

#pragma GCC visibility push(hidden)

typedef struct {
    /* Of its binary interface: "openmpi", "mpich" or "other". Each has a folder of builds by that name. */
    const char *family;
    /* Its own first words on its version. */
    char name[128];
    const char *path;
} MpiLibrary;

/* False if neither the library of that `handle` nor one that it needs is an MPI. */
bool identify_mpi(void *handle, MpiLibrary *mpi);

/* Gives each library that the process has loaded to `visit`, until that returns other than null. It sees
 * those that Python and other hosts have loaded with RTLD_LOCAL too. */
void *search_loaded(void *(*visit)(void *handle, const void *context), const void *context);

/* Writes the path of `file` as built for `mpi`, within the folder of `builds`. Exits, naming the MPIs, if
 * there is none. */
void find_build(const char *builds, const MpiLibrary *mpi, const char *file, char *path);

__attribute__((noreturn, format(printf, 1, 2))) void stop(const char *cause, ...);

#pragma GCC visibility pop

#endif

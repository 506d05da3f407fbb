#define _GNU_SOURCE
#include "mpi_library.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The greatest MPI_MAX_LIBRARY_VERSION_STRING of any MPI is 8,192. */
enum { LONGEST_VERSION = 1 << 14 };

void stop(const char *cause, ...) {
    char line[4 * PATH_MAX];
    va_list values;
    va_start(values, cause);
    vsnprintf(line, sizeof line, cause, values);
    va_end(values);
    fprintf(stderr, "dlb-mpi: error: %s\n", line);
    fflush(NULL);
    /* A handler of exit could call MPI_Finalize, and wait there for ranks that never come. */
    _exit(1);
}

/* Copies the first clause of `text`, with single spaces. */
static void summarise(const char *text, char *name, size_t room) {
    size_t length = 0;
    for (; *text && !strchr(",\n", *text) && length + 1 < room; text++) {
        const bool is_space = *text == ' ' || *text == '\t';
        if (!is_space || (length > 0 && name[length - 1] != ' ')) name[length++] = is_space ? ' ' : *text;
    }
    name[length] = 0;
}

bool identify_mpi(void *handle, MpiLibrary *mpi) {
    Dl_info place;
    /* A profiler has the plain names too, but only an MPI has these. */
    void *found = dlsym(handle, "PMPI_Get_library_version");
    if (!found || !dladdr(found, &place)) return false;
    int (*get_version)(char *, int *), length;
    char version[LONGEST_VERSION] = "";
    /* ISO C has no cast from dlsym's result to a function. */
    memcpy(&get_version, &found, sizeof get_version);
    get_version(version, &length);
    summarise(version, mpi->name, sizeof mpi->name);
    mpi->path = place.dli_fname;
    /* Both families have a second library for the ABI of MPI 5, whose handles are those of neither. */
    const char *file = strrchr(mpi->path, '/');
    const bool is_standard = strstr(file ? file : mpi->path, "mpi_abi");
    mpi->family = is_standard ? "other" : dlsym(handle, "ompi_mpi_comm_world") ? "openmpi" : dlsym(handle, "MPIR_Dup_fn") ? "mpich" : "other";
    return true;
}

typedef struct {
    size_t wanted;
    char name[PATH_MAX];
} Turn;

static int copy_name(struct dl_phdr_info *object, size_t size, void *context) {
    Turn *turn = context;
    (void)size;
    return turn->wanted-- == 0 && snprintf(turn->name, sizeof turn->name, "%s", object->dlpi_name) >= 0;
}

void *search_loaded(void *(*visit)(void *handle, const void *context), const void *context) {
    void *result = NULL;
    /* Opening a library inside the iteration could deadlock with another thread. */
    for (size_t number = 0; !result; number++) {
        Turn turn = {.wanted = number};
        if (!dl_iterate_phdr(copy_name, &turn)) break;
        void *handle = dlopen(turn.name[0] ? turn.name : NULL, RTLD_LAZY | RTLD_NOLOAD);
        /* The library that is found must stay loaded. */
        if (handle && !(result = visit(handle, context))) dlclose(handle);
    }
    return result;
}

/* Appends the name of the MPI that the builds of a `family` were made with, if there are any. */
static void add_name(const char *builds, const char *family, char *names, size_t room) {
    char path[PATH_MAX], name[128];
    snprintf(path, sizeof path, "%s/%s/mpi.txt", builds, family);
    FILE *file = fopen(path, "r");
    if (!file) return;
    const size_t length = strlen(names);
    if (fgets(name, sizeof name, file)) snprintf(names + length, room - length, "%s%.*s", length ? " and " : "", (int)strcspn(name, "\n"), name);
    fclose(file);
}

void find_build(const char *builds, const MpiLibrary *mpi, const char *file, char *path) {
    static const char *const families[] = {"openmpi", "mpich", "other"};
    if (snprintf(path, PATH_MAX, "%s/%s/%s", builds, mpi->family, file) < PATH_MAX && access(path, F_OK) == 0) return;
    char names[512] = "";
    for (size_t at = 0; at < sizeof families / sizeof *families; at++) add_name(builds, families[at], names, sizeof names);
    if (!names[0]) stop("%s is missing; keep the installed folder whole", path);
    stop("this program runs on %s (%s), but dlb-mpi was built for %s; build it from source, with MPICC set to that MPI's compiler", mpi->name,
         mpi->path, names);
}

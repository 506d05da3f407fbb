#define _GNU_SOURCE
#include "backend.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpi_library.h"

static char builds[PATH_MAX];
static void *backend;

/* The path may be relative, and the program may change its folder later. */
__attribute__((constructor)) static void find_own_folder(void) {
    Dl_info own;
    char path[PATH_MAX];
    if (!dladdr(builds, &own) || !realpath(own.dli_fname, path)) return;
    *strrchr(path, '/') = 0;
    if (snprintf(builds, sizeof builds, "%s/%s", path, BUILDS) >= PATH_MAX) builds[0] = 0;
}

static MpiLibrary mpi;

static void *if_mpi(void *handle, const void *unused) {
    (void)unused;
    return identify_mpi(handle, &mpi) ? handle : NULL;
}

static void open_backend(void) {
    char path[PATH_MAX];
    if (!search_loaded(if_mpi, NULL)) stop("the program has loaded no shared MPI library; if it has MPI linked in, link dlb-mpi statically too");
    find_build(builds, &mpi, BACKEND, path);
    /* A build names no MPI, and takes the functions of the one that is global. */
    dlopen(mpi.path, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
    backend = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!backend) stop("dlb-mpi cannot run on %s (%s): %s", mpi.name, mpi.path, dlerror());
}

void *backend_function(const char *name) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_backend);
    void *function = dlsym(backend, name);
    if (!function) stop("%s", dlerror());
    return function;
}

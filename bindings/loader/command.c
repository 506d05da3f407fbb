/* The command of the packages. It finds the MPI of the launcher that started it, and runs the build for that. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mpi_library.h"

#define VARIABLE "DLB_MPI_LIBRARY"
#define COUNT(list) (sizeof list / sizeof *list)

/* Each name is that of a whole family's ABI. */
static const struct {
    const char *family, *file;
} LIBRARIES[] = {{"openmpi", "libmpi.so.40"}, {"mpich", "libmpi.so.12"}, {"mpich", "libmpich.so.12"}, {"mpich", "libmpi_cray.so.12"}};

/* Null where the launcher serves both, as srun does, or there is none. */
static const char *family_of_launcher(void) {
    if (getenv("OMPI_COMM_WORLD_SIZE")) return "openmpi";
    return getenv("MPI_LOCALNRANKS") || getenv("PALS_RANKID") || (getenv("PMI_RANK") && !getenv("PMIX_RANK")) ? "mpich" : NULL;
}

static bool open_mpi_library(const char *path, MpiLibrary *mpi) {
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    return handle && identify_mpi(handle, mpi);
}

/* `folder` ends in a slash, or is empty for the places that the system searches. */
static bool find_in(const char *folder, const char *family, MpiLibrary *mpi) {
    char path[PATH_MAX];
    for (size_t at = 0; at < COUNT(LIBRARIES); at++) {
        if (family && strcmp(family, LIBRARIES[at].family) != 0) continue;
        if (snprintf(path, sizeof path, "%s%s", folder, LIBRARIES[at].file) < PATH_MAX && open_mpi_library(path, mpi)) return true;
    }
    return false;
}

/* Looks in the prefix that has `program` in its folder of programs. */
static bool find_beside(const char *program, const char *family, MpiLibrary *mpi) {
    static const char *const folders[] = {"lib", "lib64", "lib/release"};
    char real[PATH_MAX], folder[PATH_MAX];
    if (!realpath(program, real)) return false;
    *strrchr(real, '/') = 0;
    for (size_t at = 0; at < COUNT(folders); at++) {
        if (snprintf(folder, sizeof folder, "%s/../%s/", real, folders[at]) < PATH_MAX && find_in(folder, family, mpi)) return true;
    }
    return false;
}

static int parent_of(int process) {
    char path[64], line[256];
    int parent = 0;
    snprintf(path, sizeof path, "/proc/%d/status", process);
    FILE *status = fopen(path, "r");
    while (status && fgets(line, sizeof line, status)) sscanf(line, "PPid: %d", &parent);
    if (status) fclose(status);
    return parent;
}

/* Writes the program of the nearest ancestor that is an MPI's launcher or daemon. Scripts may lie between. */
static bool find_launcher(char *program) {
    static const char *const names[] = {"mpirun", "mpiexec", "orte", "prte", "hydra"};
    for (int process = getppid(); process > 0; process = parent_of(process)) {
        char link[64];
        snprintf(link, sizeof link, "/proc/%d/exe", process);
        if (!realpath(link, program)) continue;
        for (size_t at = 0; at < COUNT(names); at++) {
            if (strncmp(strrchr(program, '/') + 1, names[at], strlen(names[at])) == 0) return true;
        }
    }
    return false;
}

static bool find_on_path(const char *name, char *program) {
    for (const char *rest = getenv("PATH"); rest && *rest; rest += strspn(rest, ":")) {
        const int length = (int)strcspn(rest, ":");
        if (snprintf(program, PATH_MAX, "%.*s/%s", length, rest, name) < PATH_MAX && access(program, X_OK) == 0) return true;
        rest += length;
    }
    return false;
}

static MpiLibrary choose_mpi(void) {
    MpiLibrary mpi;
    const char *chosen = getenv(VARIABLE), *family = family_of_launcher();
    if (chosen && *chosen) {
        if (!dlopen(chosen, RTLD_LAZY | RTLD_LOCAL)) stop(VARIABLE ": %s", dlerror());
        if (!open_mpi_library(chosen, &mpi)) stop(VARIABLE " is %s, which is no library of MPI 3 or later", chosen);
        return mpi;
    }
    char program[PATH_MAX];
    const bool has_launcher = find_launcher(program) || find_on_path("mpiexec", program);
    if ((has_launcher && find_beside(program, family, &mpi)) || find_in("", family, &mpi)) return mpi;
    stop("found no library of %s%s%s; load its module, or set " VARIABLE " to its path. For any other MPI, build dlb-mpi from source",
         !family ? "Open MPI or MPICH's family" : strcmp(family, "mpich") ? "Open MPI 3 or later" : "MPICH's family", has_launcher ? " for " : "",
         has_launcher ? program : "");
}

int main(int count, char **arguments) {
    char own[PATH_MAX], builds[2 * PATH_MAX], build[PATH_MAX], *preloaded;
    (void)count;
    if (!realpath("/proc/self/exe", own)) stop("/proc/self/exe: %s", strerror(errno));
    *strrchr(own, '/') = 0;
    snprintf(builds, sizeof builds, "%s/../lib/dlb-mpi/builds", own);
    const MpiLibrary mpi = choose_mpi();
    find_build(builds, &mpi, "dlb-mpi", build);
    /* The build names no MPI. The user's own libraries stay first, as a profiler must. */
    const char *before = getenv("LD_PRELOAD");
    if (strpbrk(mpi.path, " :")) stop("%s cannot be preloaded, since its path has a space or a colon", mpi.path);
    if (asprintf(&preloaded, "%s %s", before ? before : "", mpi.path) < 0 || setenv("LD_PRELOAD", preloaded, 1) != 0) stop("out of memory");
    execv(build, arguments);
    stop("%s: %s", build, strerror(errno));
}

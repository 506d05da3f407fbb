/* The library that programs link or preload. It passes each call on to the build for their MPI. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../loader/backend.h"
#include "../calls.h"

/* By this, a call for an ordering knows to pass the library over. */
const char dlb_is_stand_in = 1;

static bool was_called;

#define FORWARD(name, count) \
    int name(TAKE_##count, void *comm) { \
        __typeof__(name) *function; \
        was_called = true; \
        void *found = backend_function(#name); \
        memcpy(&function, &found, sizeof function); \
        return function(PASS_##count, comm); \
    }
#define FORWARD_ALL(function, lower, upper, count) FORWARD(function, count) FORWARD(lower, count) ALIASES(lower, upper)

EACH_PARTITIONING(FORWARD_ALL)
EACH_ORDERING(FORWARD_ALL)

static bool is_verbose(void) {
    static const char separators[] = ", \t\n";
    bool is_set = false;
    for (const char *rest = getenv("DLB_PARMETIS_OPTIONS"); rest && *(rest += strspn(rest, separators)); rest += strcspn(rest, separators)) {
        if (strcspn(rest, ", \t\n=") == strlen("verbose") && !strncmp(rest, "verbose", strlen("verbose"))) is_set = strncmp(rest, "verbose=0", strlen("verbose=0"));
    }
    return is_set;
}

/* MPI has ended by now, so the launcher's variables must tell the first rank from the others. */
static bool is_first_process(void) {
    static const char *const ranks[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
    for (size_t at = 0; at < sizeof ranks / sizeof *ranks; at++) {
        if (getenv(ranks[at])) return atoi(getenv(ranks[at])) == 0;
    }
    return true;
}

/* A program that has ParMETIS linked in statically ignores a preloaded library without a word. */
__attribute__((destructor)) static void say_if_unused(void) {
    if (!was_called && is_verbose() && is_first_process())
        fprintf(stderr, "dlb-mpi: %s loaded the library in place of ParMETIS, but never called it\n", program_invocation_short_name);
}

/* Ends the job, naming the check that failed. */
#include <dlb_mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(holds) \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #holds, dlb_last_error()), exit(1)))
#define FAILS(call, status, words) REQUIRE((call) == (status) && strstr(dlb_last_error(), words))

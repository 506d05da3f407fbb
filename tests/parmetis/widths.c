/* Built with one package's header and another's library. The call must fail, and name the package in its argument. */
#define _GNU_SOURCE
#include "grid.h"

#include "capture.h"

int main(int count, char **arguments) {
    /* A library of wider reals reads twice as far. */
    real_t tpwgts[4] = {0.5, 0.5}, ubvec[2] = {1.05};
    start();
    Grid g = even_grid(2);
    g.tpwgts = tpwgts, g.ubvec = ubvec;
    char words[64];
    snprintf(words, sizeof words, "use %s\n", arguments[count - 1]);
    capture();
    require_outcome(kway(&g), METIS_ERROR, words);
    if (rank == 0) puts("ok: the wrong widths");
    return MPI_Finalize();
}

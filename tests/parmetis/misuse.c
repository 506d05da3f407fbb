/* Bad input on one rank fails the call on all, and standard error says why. Warnings go there too. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>

#include "grid.h"

#include "capture.h"

/* Rank 1 alone makes the mistake. */
#define FAILS(mistake, call, words) \
    do { \
        Grid g = even_grid(2); \
        if (rank == 1) mistake; \
        capture(); \
        require_outcome(call, METIS_ERROR, words); \
    } while (0)

int main(void) {
    real_t short_shares[] = {0.25, 0.25}, negative[] = {1.5, -0.5}, low = 0.9, not_a_number = NAN, xyz[2 * CELLS] = {0};
    idx_t sizes[CELLS] = {-3}, common = 2, ndims = 2, *xadj, *adjncy;
    start();
    /* As OpenFOAM does. Merely comparing a NaN would now end the job. */
    feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
    const int traps = fegetexcept();
    FAILS(g.adjncy[5] = CELLS, kway(&g), "PartKway: rank 1: adjncy[5] is 576; it must be from 0 to 575");
    FAILS(g.adjncy[5] = -1, kway(&g), "adjncy[5] is -1");
    FAILS(g.xadj[3] = 0, kway(&g), "xadj falls");
    FAILS(g.vtxdist[1] = CELLS, kway(&g), "vtxdist falls");
    FAILS(g.vtxdist[3]++, kway(&g), "vtxdist is not the same on all ranks");
    FAILS(g.numflag = 1, kway(&g), "vtxdist begins with 0, but numflag is 1");
    FAILS(g.numflag = 2, kway(&g), "numflag is 2");
    FAILS(g.wgtflag = 4, kway(&g), "wgtflag is 4");
    FAILS(g.ncon = 5000, kway(&g), "ncon is 5000");
    FAILS(g.ncon = 2, kway(&g), "ncon is not the same");
    FAILS(g.nparts = 0, kway(&g), "nparts is 0");
    FAILS(g.nparts = 3, kway(&g), "nparts is not the same");
    FAILS((g.wgtflag = 2, g.vwgt[7] = -1), kway(&g), "vwgt[7] is -1");
    FAILS((g.wgtflag = 1, g.adjwgt[7] = -1), kway(&g), "adjwgt[7] is -1");
    FAILS(g.tpwgts = short_shares, kway(&g), "tpwgts adds up to 0.5");
    FAILS(g.tpwgts = negative, kway(&g), "tpwgts[1] is -0.5");
    FAILS(g.ubvec = &low, kway(&g), "ubvec[0] is 0.9");
    FAILS(g.ubvec = &not_a_number, kway(&g), "ubvec[0] is nan");
    FAILS(g.vsize = sizes, adapt(&g), "vsize[0] is -3");
    FAILS(g.itr = -1, adapt(&g), "itr is -1");
    FAILS(g.part[4] = 2, refine(&g), "RefineKway: rank 1: part[4] is 2; it must be from 0 to 1");
    FAILS(g.wgtflag = 2,
          ParMETIS_V3_PartKway(g.vtxdist, g.xadj, g.adjncy, NULL, NULL, &g.wgtflag, &g.numflag, &g.ncon, &g.nparts, NULL, NULL, NULL, &g.edgecut, g.part, &world),
          "vwgt is null, but wgtflag");
    FAILS((void)g, ParMETIS_V3_PartKway(NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &world), "numflag is null");
    FAILS((void)g, ParMETIS_V3_RefineKway(NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL), "comm is null");
    FAILS(g.adjncy[2] = -4, ParMETIS_V3_Mesh2Dual(g.vtxdist, g.xadj, g.adjncy, &g.numflag, &common, &xadj, &adjncy, &world), "eind[2] is -4");
    FAILS(common = 0, ParMETIS_V3_Mesh2Dual(g.vtxdist, g.xadj, g.adjncy, &g.numflag, &common, &xadj, &adjncy, &world), "ncommonnodes is 0");
    FAILS(xyz[7] = NAN, ParMETIS_V3_PartGeom(g.vtxdist, &ndims, xyz, g.part, &world), "rank 1: task 3: its y coordinate is NaN");
    FAILS(ndims = 4, ParMETIS_V3_PartGeom(g.vtxdist, &ndims, xyz, g.part, &world), "ndims is 4");
    FAILS((void)g, ParMETIS_V3_NodeND(g.vtxdist, g.xadj, g.adjncy, &g.numflag, g.options, g.part, sizes, &world), "does not compute orderings");

    Grid g = even_grid(2);
    REQUIRE(kway(&g) == METIS_OK && judge_balanced(&g, NULL).cut > 0);

    /* Only swaps away from the boundaries make uneven weights as even as this. */
    real_t tight = 1.000001;
    g = even_grid(16), g.wgtflag = 2, g.ubvec = &tight;
    for (int row = 0; row < g.count; row++) g.vwgt[row] = 1000000 + (g.vtxdist[rank] + row) * (g.vtxdist[rank] + row) * 4999 % 999983;
    capture();
    require_outcome(kway(&g), METIS_OK, "was given up for the tolerance");
    REQUIRE(fegetexcept() == traps);
    if (rank == 0) puts("ok: bad input");
    return MPI_Finalize();
}

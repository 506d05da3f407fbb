/* What real callers pass: many weights, figures that differ between ranks, and any itr over many steps. */
#define _GNU_SOURCE
#include <math.h>

#include "grid.h"

#include "capture.h"

static int cell_of(const Grid *g, int row) { return g->vtxdist[rank] + row; }

static void datatypes_fit(void) {
    int sizes[2];
    MPI_Type_size(IDX_T, &sizes[0]), MPI_Type_size(REAL_T, &sizes[1]);
    REQUIRE(sizes[0] == sizeof(idx_t) && sizes[1] == sizeof(real_t));
}

/* Each pair of rows of the grid has a weight of its own, on a scale of its own. */
static void twelve_weights_are_folded(void) {
    enum { NCON = 12 };
    Grid g = even_grid(2);
    idx_t vwgt[CELLS * NCON] = {0}, wgtflag = 2, ncon = NCON;
    int counts[NCON] = {0};
    for (int row = 0; row < g.count; row++) vwgt[row * NCON + cell_of(&g, row) / SIDE / 2] = cell_of(&g, row) / SIDE / 2 % 2 ? 1 : 1000;
    capture();
    require_outcome(ParMETIS_V3_PartKway(g.vtxdist, g.xadj, g.adjncy, vwgt, NULL, &wgtflag, &g.numflag, &ncon, &g.nparts, NULL, NULL, NULL, &g.edgecut,
                                         g.part, &world),
                    METIS_OK, "warning: ParMETIS_V3_PartKway: ncon is 12");
    for (int row = 0; row < g.count; row++) counts[cell_of(&g, row) / SIDE / 2] += g.part[row];
    MPI_Allreduce(MPI_IN_PLACE, counts, NCON, MPI_INT, MPI_SUM, world);
    REQUIRE(judge_balanced(&g, NULL).cut <= 2 * SIDE);
    for (int weight = 0; weight < NCON; weight++) REQUIRE(abs(counts[weight] - SIDE) <= SIDE / 4);
}

static void ranks_need_not_agree_exactly(void) {
    real_t tpwgts[] = {0.25 + 1e-6 * rank, 0.75 - 1e-6 * rank}, ubvec = 1.05 - 1e-4 * rank;
    Grid g = even_grid(2);
    g.tpwgts = tpwgts, g.ubvec = &ubvec, g.itr = 1000 + rank;
    REQUIRE(adapt(&g) == METIS_OK);
    ubvec = 1.051;
    judge_balanced(&g, NULL);
    g.itr = 1000 * (1 + rank);
    capture();
    require_outcome(adapt(&g), METIS_OK, "differs between ranks");
}

/* A hot disc goes round the grid. Returns the mean cut of the last half of the steps. */
static double cut_over_steps(real_t itr, idx_t size, int is_fresh) {
    enum { STEPS = 30, PARTS = 6 };
    idx_t vsize[CELLS];
    double sum = 0;
    Grid g = even_grid(PARTS);
    REQUIRE(kway(&g) == METIS_OK);
    g.wgtflag = 2, g.itr = itr, g.vsize = vsize;
    for (int step = 0; step < STEPS; step++) {
        for (int row = 0; row < g.count; row++) {
            const double x = cell_of(&g, row) % SIDE - 11.5 - 7 * cos(0.4 * step), y = cell_of(&g, row) / SIDE - 11.5 - 7 * sin(0.4 * step);
            g.vwgt[row] = hypot(x, y) < 4.5 ? 4 : 1, vsize[row] = size;
        }
        REQUIRE((is_fresh ? kway(&g) : adapt(&g)) == METIS_OK);
        sum += 2 * step < STEPS ? 0 : judge_balanced(&g, NULL).cut;
    }
    return sum / (STEPS / 2);
}

static void the_cut_does_not_wear_down(void) {
    const double fresh = cut_over_steps(1000, 1, 1);
    REQUIRE(cut_over_steps(100, 1, 0) <= 1.25 * fresh);
    REQUIRE(cut_over_steps(0.1, 1, 0) <= 1.25 * fresh);
    REQUIRE(cut_over_steps(1000, 4096, 0) <= 1.25 * fresh);
    REQUIRE(cut_over_steps(100, 0, 0) <= 1.25 * fresh);
}

/* A fan of triangles round one node. With a time that grows as the square, it would take minutes. */
static void one_node_may_have_many_elements(void) {
    enum { OWN = 40000, ALL = OWN * RANKS };
    idx_t elmdist[] = {0, OWN, 2 * OWN, ALL}, numflag = 0, common = 2, *xadj, *adjncy;
    static idx_t eptr[OWN + 1], eind[3 * OWN];
    for (int row = 0; row < OWN; row++) {
        eptr[row + 1] = 3 * (row + 1);
        eind[3 * row] = rank * OWN + row, eind[3 * row + 1] = ALL, eind[3 * row + 2] = (rank * OWN + row + 1) % ALL;
    }
    REQUIRE(ParMETIS_V3_Mesh2Dual(elmdist, eptr, eind, &numflag, &common, &xadj, &adjncy, &world) == METIS_OK);
    for (int row = 0; row < OWN; row++) REQUIRE(xadj[row + 1] == 2 * (row + 1) && (adjncy[2 * row] + adjncy[2 * row + 1] - 2 * (rank * OWN + row)) % ALL == 0);
    free(xadj), free(adjncy);
}

int main(void) {
    start();
    datatypes_fit();
    twelve_weights_are_folded();
    ranks_need_not_agree_exactly();
    the_cut_does_not_wear_down();
    one_node_may_have_many_elements();
    if (rank == 0) puts("ok: real callers");
    return MPI_Finalize();
}

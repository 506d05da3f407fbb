/* The calls that partition a graph, on usual and awkward input. */
#define _GNU_SOURCE
#include "grid.h"

static void any_number_of_parts_from_any_distribution(void) {
    const int parts[] = {1, 2, 3, 4, 16}, best_cuts[] = {0, 24, 40, 48, 144};
    for (int at = 0; at < 5; at++) {
        const int first_end = at % 2 ? 0 : 100, second_end = at % 3 ? CELLS : 100;
        Grid g = grid(first_end, second_end, CELLS, at < 2 ? ONE_END : BOTH_ENDS, at % 2, parts[at]);
        REQUIRE(kway(&g) == METIS_OK);
        REQUIRE(judge_balanced(&g, NULL).cut <= 1.25 * best_cuts[at]);
    }
}

static void arrays_that_are_not_needed_may_be_null(void) {
    Grid g = grid(0, CELLS, CELLS, BOTH_ENDS, 0, 4);
    idx_t ndims = 2;
    real_t xyz[2 * CELLS] = {0};
    REQUIRE(ParMETIS_V3_PartGeomKway(g.vtxdist, g.count ? g.xadj : NULL, g.count ? g.adjncy : NULL, NULL, NULL, &g.wgtflag, &g.numflag, &ndims, xyz,
                                     &g.ncon, &g.nparts, NULL, NULL, NULL, &g.edgecut, g.count ? g.part : NULL, &world) == METIS_OK);
    REQUIRE(judge_balanced(&g, NULL).cut <= 60);
}

static void points_are_parted_like_their_grid(void) {
    for (idx_t ndims = 2; ndims <= 3; ndims++) {
        Grid g = grid(100, 100, CELLS, BOTH_ENDS, 0, RANKS);
        real_t xyz[3 * CELLS] = {0};
        for (int row = 0; row < g.count; row++) xyz[ndims * row] = (g.vtxdist[rank] + row) % SIDE, xyz[ndims * row + 1] = (g.vtxdist[rank] + row) / SIDE;
        REQUIRE(ParMETIS_V3_PartGeom(g.vtxdist, &ndims, g.count ? xyz : NULL, g.count ? g.part : NULL, &world) == METIS_OK);
        g.edgecut = NO_EDGECUT;
        REQUIRE(judge_balanced(&g, NULL).cut <= 2 * SIDE);
    }
}

static void heavy_edges_stay_whole(void) {
    Grid g = even_grid(4);
    g.wgtflag = 1;
    REQUIRE(kway(&g) == METIS_OK && judge_balanced(&g, NULL).cut == 3 * SIDE);
}

static void each_weight_has_its_targets_and_bound(void) {
    real_t tpwgts[] = {0.1, 0.5, 0.4, 0.5, 0, 0, 0.5, 0}, ubvec[] = {1.02, 1.1};
    Grid g = even_grid(4);
    g.wgtflag = g.ncon = 2, g.tpwgts = tpwgts, g.ubvec = ubvec;
    for (int row = 0; row < g.count; row++) g.vwgt[2 * row] = 1, g.vwgt[2 * row + 1] = row % SIDE < 3;
    REQUIRE(kway(&g) == METIS_OK && judge_balanced(&g, NULL).empty == 1);
}

static void no_part_ends_empty(void) {
    real_t tpwgts[] = {0.997, 0.001, 0.001, 0.001};
    for (Listing listing = NO_EDGES; listing <= BOTH_ENDS; listing += 2) {
        Grid g = grid(10, 10, 30, listing, 0, 4);
        g.tpwgts = tpwgts;
        REQUIRE(kway(&g) == METIS_OK && judge(&g, NULL).empty == 0);
        /* One vertex has all the weight. */
        g = grid(8, 8, 8, listing, 0, 8), g.wgtflag = 2;
        for (int row = 1; row < g.count; row++) g.vwgt[row] = 0;
        REQUIRE(kway(&g) == METIS_OK && judge(&g, NULL).empty == 0);
        memset(g.vwgt, 0, sizeof g.vwgt), memset(g.adjwgt, 0, sizeof g.adjwgt), g.wgtflag = 3;
        REQUIRE(kway(&g) == METIS_OK && judge(&g, NULL).empty == 0);
        g = grid(1, 2, 5, listing, 0, 8);
        REQUIRE(kway(&g) == METIS_OK && judge(&g, NULL).empty == 3);
    }
    Grid g = grid(0, 0, 0, NO_EDGES, 0, 2);
    REQUIRE(kway(&g) == METIS_OK && judge(&g, NULL).empty == 2);
    g = grid(CELLS, CELLS, CELLS, NO_EDGES, 0, 5);
    REQUIRE(kway(&g) == METIS_OK && judge_balanced(&g, NULL).cut == 0);
}

static void the_seed_decides(void) {
    Grid first = even_grid(7), again = first, other = first;
    first.options[0] = again.options[0] = other.options[0] = 1;
    first.options[2] = again.options[2] = 5, other.options[2] = 6;
    REQUIRE(kway(&first) == METIS_OK && kway(&again) == METIS_OK && kway(&other) == METIS_OK);
    REQUIRE(judge(&again, first.part).moved == 0 && judge(&other, first.part).moved > 0);
}

static void itr_and_vsize_price_moves(void) {
    Grid low = even_grid(RANKS), high = low, sized;
    low.itr = 1e-6, high.itr = 1e6;
    REQUIRE(adapt(&low) == METIS_OK && adapt(&high) == METIS_OK);
    REQUIRE(judge_balanced(&low, NULL).moved <= judge_balanced(&high, NULL).moved && high.edgecut <= low.edgecut && high.edgecut < 2 * SIDE);

    /* Rank 0 must give to rank 1, and the left half of its border is dear. */
    idx_t vsize[CELLS];
    sized = grid(CELLS / 3 + 30, 2 * CELLS / 3, CELLS, BOTH_ENDS, 0, RANKS), sized.vsize = vsize;
    for (int row = 0; row < sized.count; row++) vsize[row] = row % SIDE < SIDE / 2 && rank == 0 ? 100000 : 1;
    REQUIRE(adapt(&sized) == METIS_OK && judge_balanced(&sized, NULL).moved > 0);
    for (int row = 0; row < sized.count; row++) REQUIRE(vsize[row] == 1 || sized.part[row] == rank);
}

static void uncoupled_parts_come_from_part(void) {
    /* At the least price that itr can give a cut edge, a better shape would be worth its moves. */
    setenv("DLB_PARMETIS_OPTIONS", "horizon=100", 1);
    for (int parts = 2; parts <= 4; parts++) {
        /* Upright stripes with a ragged border, across the ranks' level ones. */
        Grid g = grid(CELLS / 3, 2 * CELLS / 3, CELLS, BOTH_ENDS, 1, parts);
        idx_t before[CELLS];
        g.options[0] = parts == RANKS, g.options[3] = PARMETIS_PSR_UNCOUPLED;
        for (int row = 0; row < g.count; row++) before[row] = 1 + (row % SIDE ? row % SIDE - row / SIDE % 2 : 0) * parts / SIDE;
        for (int call = 0; call < 2; call++) {
            memcpy(g.part, before, g.count * sizeof *before);
            REQUIRE((call ? refine(&g) : adapt(&g)) == METIS_OK);
            const Verdict v = judge_balanced(&g, before);
            REQUIRE(v.cut <= (parts - 1) * (SIDE + 2) && v.moved < CELLS / 3);
        }
    }
    unsetenv("DLB_PARMETIS_OPTIONS");
    Grid coupled = even_grid(RANKS);
    memset(coupled.part, 0x7f, sizeof coupled.part);
    REQUIRE(refine(&coupled) == METIS_OK && judge_balanced(&coupled, NULL).cut <= 2 * SIDE);
}

int main(void) {
    start();
    any_number_of_parts_from_any_distribution();
    arrays_that_are_not_needed_may_be_null();
    points_are_parted_like_their_grid();
    heavy_edges_stay_whole();
    each_weight_has_its_targets_and_bound();
    no_part_ends_empty();
    the_seed_decides();
    itr_and_vsize_price_moves();
    uncoupled_parts_come_from_part();
    if (rank == 0) printf("ok: graphs, with %d and %d bits\n", (int)sizeof(idx_t) * 8, (int)sizeof(real_t) * 8);
    return MPI_Finalize();
}

/* DLB_PARMETIS_OPTIONS overrides what the caller passes. With an argument, this makes no call at all. */
#define _GNU_SOURCE
#include "grid.h"

#include "capture.h"

static Grid with(const char *options, int parts) {
    setenv("DLB_PARMETIS_OPTIONS", options, 1);
    return even_grid(parts);
}

static void says(const char *options, int status, const char *words) {
    Grid g = with(options, 4);
    capture();
    require_outcome(kway(&g), status, words);
}

static void settings_take_effect(void) {
    Grid plain = with("", 7);
    REQUIRE(kway(&plain) == METIS_OK);
    const char *const changes[] = {"seed=6", "effort=thorough"};
    for (int at = 0; at < 2; at++) {
        Grid other = with(changes[at], 7);
        REQUIRE(kway(&other) == METIS_OK && judge_balanced(&other, plain.part).moved > 0);
    }

    real_t loose = 1.5;
    Grid exact = with("connected, tolerance=0", 6);
    exact.ubvec = &loose;
    REQUIRE(kway(&exact) == METIS_OK);
    const Verdict v = judge(&exact, NULL);
    for (int part = 0; part < 6; part++) REQUIRE(v.loads[part][0] == CELLS / 6);

    /* The ranks' stripes cut more than a fresh partition does. */
    Grid fresh = with("", RANKS);
    REQUIRE(kway(&fresh) == METIS_OK && judge(&fresh, NULL).moved > 0);
    Grid brief = with("horizon=1", RANKS);
    REQUIRE(kway(&brief) == METIS_OK && judge(&brief, NULL).moved == 0);
}

int main(int arguments, char **words) {
    (void)words;
    start();
    if (arguments > 1) return MPI_Finalize();
    settings_take_effect();
    says("verbose", METIS_OK, "dlb-mpi: ParMETIS_V3_PartKway: 4 parts, cut ");
    says("verbose,efort=quick", METIS_ERROR, "DLB_PARMETIS_OPTIONS has \"efort\"");
    says("e=quick", METIS_ERROR, "has \"e\"");
    says("seed", METIS_ERROR, "seed needs a value");
    says("verbose=loud", METIS_ERROR, "verbose is loud");
    says("effort=fast", METIS_ERROR, "fast");
    says("tolerance=-1", METIS_ERROR, "tolerance is -1");
    says(rank == 1 ? "seed=1" : "", METIS_ERROR, "DLB_PARMETIS_OPTIONS is not the same on all ranks");
    if (rank == 0) puts("ok: overrides");
    return MPI_Finalize();
}

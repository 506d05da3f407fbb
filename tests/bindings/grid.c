/* Plans a grid, and checks the cut and the halos against a gathered truth. Run on three ranks or
 * more; the last starts empty. */
#include <dlb_mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(holds) \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #holds, dlb_last_error()), exit(1)))
#define FINE(call) REQUIRE((call) == DLB_OK)

enum { SIDE = 24, CELLS = SIDE * SIDE, MOST_RANKS = 16 };
typedef enum { BOTH_ENDS, ONE_END, NO_BYTES } Listing;

static int rank, ranks;

/* Sparse, and wider than 32 bits. */
static int64_t id_of(int cell) { return ((int64_t)1 << 40) + 7 * cell; }
static int cell_of(int64_t id) { return (int)((id - id_of(0)) / 7); }
static int is_pinned(int cell) { return cell % 97 == 0; }

/* Or -1, off the grid. */
static int beside(int cell, int side) {
    const int x = cell % SIDE + (side == 0) - (side == 2), y = cell / SIDE + (side == 1) - (side == 3);
    return x < 0 || x >= SIDE || y < 0 || y >= SIDE ? -1 : y * SIDE + x;
}

static double bytes_between(int cell, int other, Listing listing) { return listing == NO_BYTES ? 1 : 8 + (cell + other) % 3; }

static double figure(const dlb_plan *plan, const char *when, const char *name) {
    char whole[64];
    double value;
    sprintf(whole, "%s.%s", when, name);
    FINE(dlb_report(plan, whole, &value));
    return value;
}

static dlb_plan *plan_grid(dlb_balancer *balancer, const int *owners, Listing listing, int64_t *ids, int *count) {
    int64_t sizes[CELLS], offsets[CELLS + 1] = {0}, neighbours[4 * CELLS], links = 0;
    double weights[CELLS], bytes[4 * CELLS];
    int pinned[CELLS], own = 0;
    dlb_plan *plan;
    for (int cell = 0; cell < CELLS; cell++) {
        if (owners[cell] != rank) continue;
        ids[own] = id_of(cell), sizes[own] = sizeof *ids, pinned[own] = is_pinned(cell);
        weights[own] = cell < CELLS / 4 ? 2 : 1;
        for (int side = 0; side < (listing == ONE_END ? 2 : 4); side++) {
            const int other = beside(cell, side);
            if (other >= 0) neighbours[links] = id_of(other), bytes[links++] = bytes_between(cell, other, listing);
        }
        offsets[++own] = links;
    }
    dlb_tasks *tasks = dlb_tasks_create(own);
    if (own > 0) {
        dlb_tasks_set_weights(tasks, own, weights);
        dlb_tasks_set_bytes(tasks, own, sizes);
        dlb_tasks_set_pinned(tasks, own, pinned);
        dlb_tasks_set_ids(tasks, own, ids);
        dlb_tasks_set_links(tasks, own, offsets, neighbours, listing == NO_BYTES ? NULL : bytes);
    } else if (listing == ONE_END) {
        dlb_tasks_set_ids(tasks, 0, NULL);
        dlb_tasks_set_links(tasks, 0, NULL, NULL, NULL);
    }
    /* The description has its own copy. */
    memset(neighbours, 0, sizeof neighbours);
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    dlb_tasks_free(tasks);
    *count = own;
    return plan;
}

static void check_cut(const dlb_plan *plan, const char *when, const int *owners, Listing listing) {
    double between[MOST_RANKS][MOST_RANKS] = {{0}}, twice = 0, max_rank_cut = 0;
    int max_neighbours = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        for (int side = 0; side < 4; side++) {
            const int other = beside(cell, side);
            if (other < 0 || owners[other] == owners[cell]) continue;
            between[owners[cell]][owners[other]] += bytes_between(cell, other, listing);
        }
    }
    for (int one = 0; one < ranks; one++) {
        double cut = 0;
        int neighbours = 0;
        for (int other = 0; other < ranks; other++) cut += between[one][other], neighbours += between[one][other] > 0;
        twice += cut;
        if (cut > max_rank_cut) max_rank_cut = cut;
        if (neighbours > max_neighbours) max_neighbours = neighbours;
    }
    REQUIRE(figure(plan, when, "cut") == twice / 2);
    REQUIRE(figure(plan, when, "max_rank_cut") == max_rank_cut);
    REQUIRE(figure(plan, when, "max_neighbours") == max_neighbours);
}

static void check_halo(const dlb_plan *plan, const int64_t *ids, int64_t count, const int *truth) {
    for (int64_t task = 0; task < count; task++) {
        int64_t around[5] = {ids[task]};
        int found[5], known = 1;
        for (int side = 0; side < 4; side++) {
            const int other = beside(cell_of(ids[task]), side);
            if (other >= 0) around[known++] = id_of(other);
        }
        FINE(dlb_plan_ranks_of(plan, known, around, found));
        while (known--) REQUIRE(found[known] == truth[cell_of(around[known])]);
    }
}

/* Returns the final cut. */
static double check_plan(dlb_balancer *balancer, Listing listing) {
    int first[CELLS], truth[CELLS] = {0}, own, expected = 0, found;
    int64_t ids[CELLS], arrived[CELLS], count, arrivals, stranger = 5;
    const int64_t *arrival_ids;
    const int *destinations;
    for (int cell = 0; cell < CELLS; cell++) first[cell] = cell * (ranks - 1) / CELLS;
    dlb_plan *plan = plan_grid(balancer, first, listing, ids, &own);

    FINE(dlb_plan_destinations(plan, &count, &destinations));
    REQUIRE(count == own);
    for (int task = 0; task < own; task++) truth[cell_of(ids[task])] = destinations[task];
    MPI_Allreduce(MPI_IN_PLACE, truth, CELLS, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int cell = 0; cell < CELLS; cell++) {
        REQUIRE(!is_pinned(cell) || truth[cell] == first[cell]);
        expected += truth[cell] == rank && first[cell] != rank;
    }
    check_cut(plan, "initial", first, listing);
    check_cut(plan, "final", truth, listing);
    REQUIRE(figure(plan, "final", "imbalance") <= 1.02);

    FINE(dlb_plan_import_ids(plan, &arrivals, &arrival_ids));
    REQUIRE(arrivals == expected);
    check_halo(plan, ids, own, truth);
    check_halo(plan, arrival_ids, arrivals, truth);
    FINE(dlb_plan_ranks_of(plan, 1, &stranger, &found));
    REQUIRE(found == -1);

    /* Each object is its own id. */
    FINE(dlb_migrate_bytes(balancer, plan, ids, own * sizeof *ids, arrived, sizeof arrived));
    for (int arrival = 0; arrival < arrivals; arrival++) {
        REQUIRE(arrived[arrival] == arrival_ids[arrival] && truth[cell_of(arrived[arrival])] == rank);
    }
    check_cut(plan, "final", truth, listing);
    const double cut = figure(plan, "final", "cut");
    dlb_plan_free(plan);
    return cut;
}

int main(int argc, char **argv) {
    dlb_balancer *balancer;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    REQUIRE(ranks >= 3 && ranks <= MOST_RANKS);
    FINE(dlb_create(MPI_COMM_WORLD, &balancer));
    FINE(dlb_set_option(balancer, "tolerance", "0.02"));
    FINE(dlb_set_option(balancer, "horizon", "200"));

    const double cut = check_plan(balancer, BOTH_ENDS), one_end = check_plan(balancer, ONE_END);
    check_plan(balancer, NO_BYTES);
    FINE(dlb_set_option(balancer, "algorithm", "sorted"));
    const double blind = check_plan(balancer, BOTH_ENDS);
    REQUIRE(2 * cut < blind && 2 * one_end < blind);

    dlb_free(balancer);
    if (rank == 0) printf("ok: a grid from C, cut %g and %g against %g by load alone\n", cut, one_end, blind);
    return MPI_Finalize();
}

/* Balances a ring of linked cells, and learns from the plan where their neighbours end.
 *   mpicc links.c $(pkg-config --cflags --libs dlb-mpi) && mpirun -n 3 ./a.out */
#include <dlb_mpi.h>
#include <stdio.h>

enum { CELLS = 200 }; /* On each rank. */

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "failed: %s (%s)\n", what, dlb_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}
#define CHECK(call) require((call) == DLB_OK, #call)

int main(int argc, char **argv) {
    int64_t ids[CELLS], offsets[CELLS + 1] = {0}, neighbours[2 * CELLS], count;
    double weights[CELLS], cut, imbalance;
    int rank, ranks, neighbour_ranks[2 * CELLS], cut_ends = 0;
    const int *destinations;
    dlb_balancer *balancer;
    dlb_plan *plan;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int64_t all = (int64_t)ranks * CELLS;
    for (int cell = 0; cell < CELLS; cell++) {
        ids[cell] = (int64_t)rank * CELLS + cell;
        weights[cell] = rank == 0 ? 2 : 1;
        neighbours[2 * cell] = (ids[cell] + all - 1) % all;
        neighbours[2 * cell + 1] = (ids[cell] + 1) % all;
        offsets[cell + 1] = 2 * (cell + 1);
    }

    dlb_tasks *tasks = dlb_tasks_create(CELLS);
    dlb_tasks_set_weights(tasks, CELLS, weights);
    dlb_tasks_set_ids(tasks, CELLS, ids);
    dlb_tasks_set_links(tasks, CELLS, offsets, neighbours, NULL);
    CHECK(dlb_create(MPI_COMM_WORLD, &balancer));
    CHECK(dlb_set_option(balancer, "tolerance", "0.02"));
    CHECK(dlb_set_option(balancer, "horizon", "500")); /* Steps until the next call. */
    CHECK(dlb_plan_from_tasks(balancer, tasks, &plan));
    dlb_tasks_free(tasks);

    CHECK(dlb_plan_destinations(plan, &count, &destinations));
    CHECK(dlb_plan_ranks_of(plan, 2 * CELLS, neighbours, neighbour_ranks));
    for (int link = 0; link < 2 * CELLS; link++) cut_ends += neighbour_ranks[link] != destinations[link / 2];

    MPI_Allreduce(MPI_IN_PLACE, &cut_ends, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    CHECK(dlb_report(plan, "final.cut", &cut));
    CHECK(dlb_report(plan, "final.imbalance", &imbalance));
    require(cut_ends == 2 * cut, "the cut is what the report says");
    require(imbalance <= 1.02, "the load is balanced");
    if (rank == 0) printf("ok: C with links, max/mean %.4f, %g links cut\n", imbalance, cut);

    dlb_plan_free(plan);
    dlb_free(balancer);
    return MPI_Finalize();
}

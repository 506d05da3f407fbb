/* A C client of what commit 659fa41 added, on three ranks. If it stops compiling or passing, so does
 * some user's program: mend the library, and only add to this file. */
#include <dlb_mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d failed\n", __LINE__), abort()))

/* Each of these is an error unless the header has the name, with this type. */
static void (*const refuse)(dlb_balancer *, const char *) = dlb_refuse;
static int (*const set_several_speeds)(dlb_balancer *, int64_t, int, const double *) = dlb_set_several_speeds;
static void (*const set_parts)(dlb_tasks *, int64_t, const int *) = dlb_tasks_set_parts;
static void (*const set_positions)(dlb_tasks *, int64_t, int, const double *) = dlb_tasks_set_positions;

static double figure(const dlb_plan *plan, const char *name) {
    double value;
    REQUIRE(dlb_report(plan, name, &value) == DLB_OK);
    return value;
}

static void cut_a_ring_of_points(dlb_balancer *balancer, int rank) {
    const double places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    const int64_t count = rank == 0 ? 12 : 0;
    dlb_tasks *tasks = dlb_tasks_create(count);
    dlb_plan *plan;
    REQUIRE(dlb_set_option(balancer, "periods", "12 0 0") == DLB_OK);
    REQUIRE(dlb_set_option(balancer, "effort", "thorough") == DLB_OK);
    REQUIRE(dlb_set_option(balancer, "connected", "true") == DLB_OK);
    REQUIRE(dlb_set_option(balancer, "horizon", "inf") == DLB_OK);
    set_positions(tasks, count, 1, places);
    if (rank == 1) refuse(balancer, "not ready");
    REQUIRE(dlb_plan_from_tasks(balancer, tasks, &plan) == DLB_ERROR_ARGUMENT && strstr(dlb_last_error(), "not ready"));
    REQUIRE(dlb_plan_from_tasks(balancer, tasks, &plan) == DLB_OK);
    REQUIRE(figure(plan, "links_derived") == 1 && figure(plan, "final.cut") == 3 && figure(plan, "final.pieces") == 3);
    REQUIRE(figure(plan, "final.cut_across_nodes") == 0);
    dlb_plan_free(plan);
    dlb_tasks_free(tasks);
}

/* Sixteen tasks begin in part 1. Half have the first weight, and half the second. */
static void share_two_weights_among_parts(dlb_balancer *balancer, int rank) {
    const double speeds[] = {1, 3, 3, 1};
    int64_t count = rank == 0 ? 16 : 0;
    double weights[16][2];
    int parts[16], stayed[2] = {0, 0};
    const int *destinations;
    dlb_tasks *tasks = dlb_tasks_create(count);
    dlb_plan *plan;
    for (int task = 0; task < 16; task++) weights[task][0] = task < 8, weights[task][1] = task >= 8, parts[task] = 1;
    REQUIRE(dlb_set_option(balancer, "parts", "2") == DLB_OK);
    REQUIRE(dlb_set_option(balancer, "tolerance", "0.01 0.05") == DLB_OK);
    REQUIRE(set_several_speeds(balancer, 2, 2, speeds) == DLB_OK);
    dlb_tasks_set_several_weights(tasks, count, 2, &weights[0][0]);
    set_parts(tasks, count, parts);
    REQUIRE(dlb_plan_from_tasks(balancer, tasks, &plan) == DLB_OK && figure(plan, "tasks_moved") == 8);
    REQUIRE(dlb_plan_destinations(plan, &count, &destinations) == DLB_OK);
    for (int task = 0; task < count; task++) stayed[task / 8] += destinations[task];
    REQUIRE(rank != 0 || (stayed[0] == 6 && stayed[1] == 2));
    dlb_plan_free(plan);
    dlb_tasks_free(tasks);
}

static void with_a_balancer(void (*check)(dlb_balancer *, int), int rank) {
    dlb_balancer *balancer;
    REQUIRE(dlb_create(MPI_COMM_WORLD, &balancer) == DLB_OK);
    check(balancer, rank);
    dlb_free(balancer);
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    with_a_balancer(cut_a_ring_of_points, rank);
    with_a_balancer(share_two_weights_among_parts, rank);
    if (rank == 0) puts("ok: the C client of 659fa41");
    return MPI_Finalize();
}

/* Plans under each mix of limits, recomputes the result from the destinations, and moves the shared
 * blocks as the plan's lists say. Run on three ranks. */
#include <dlb_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define FINE(call) CHECK((call) == DLB_OK)

enum { RANKS = 3, TASKS = 120, BLOCKS = 12, TASK_BYTES = 8, CAP = 7000, LEAST = 39, MOST = 41 };
enum { WEIGHTS = 1, SHARED = 2, COUNTS = 4, LINKS = 8, ALL = 15 };

/* Rank 0 starts over the cap, rank 2 starts empty, and ranks 0 and 1 both have block 8. */
static const int starts[RANKS + 1] = {0, 85, TASKS, TASKS};
static int rank, mix, per_task;

static void check(int holds, const char *condition, int line) {
    if (holds) return;
    fprintf(stderr, "mix %d, %d weights, line %d: %s (%s)\n", mix, per_task, line, condition, dlb_last_error());
    exit(1);
}

static double weight_of(int task, int k) { return k == 0 ? 1 + task % 3 : task % (k + 3) ? 1 : 4; }
static int64_t block_of(int task) { return mix & SHARED && task % 10 != 9 ? task / 10 : DLB_NO_BLOCK; }
static int size_of(int64_t block) { return 1000 + (int)block; }
static char content(int64_t block, int at) { return (char)((7 * block + at) % 127); }
static int first_rank(int task) { return task < starts[1] ? 0 : 1; }

static double figure(const dlb_plan *plan, const char *name) {
    double value;
    FINE(dlb_report(plan, name, &value));
    return value;
}

static dlb_plan *make_plan(dlb_balancer *balancer) {
    int64_t ids[TASKS], bytes[TASKS], blocks[TASKS], sizes[TASKS], neighbours[TASKS], offsets[TASKS + 1] = {0};
    double weights[TASKS * DLB_MAX_WEIGHTS];
    const int count = starts[rank + 1] - starts[rank];
    dlb_tasks *tasks = dlb_tasks_create(count);
    dlb_plan *plan;
    for (int at = 0; at < count; at++) {
        const int task = starts[rank] + at;
        ids[at] = task, bytes[at] = TASK_BYTES, neighbours[at] = (task + 1) % TASKS, offsets[at + 1] = at + 1;
        blocks[at] = block_of(task), sizes[at] = blocks[at] == DLB_NO_BLOCK ? -5 : size_of(blocks[at]);
        for (int k = 0; k < per_task; k++) weights[at * per_task + k] = weight_of(task, k);
    }
    /* A rank with no tasks need call no setter. */
    if (count > 0) {
        dlb_tasks_set_several_weights(tasks, count, per_task, weights);
        dlb_tasks_set_bytes(tasks, count, bytes);
        dlb_tasks_set_shared_blocks(tasks, count, blocks, sizes);
        if (mix & LINKS) dlb_tasks_set_ids(tasks, count, ids);
        if (mix & LINKS) dlb_tasks_set_links(tasks, count, offsets, neighbours, NULL);
    }
    FINE(dlb_set_option(balancer, "max_bytes_per_rank", mix & SHARED ? "7000" : "none"));
    FINE(dlb_set_option(balancer, "min_tasks_per_rank", mix & COUNTS ? "39" : "none"));
    FINE(dlb_set_option(balancer, "max_tasks_per_rank", mix & COUNTS ? "41" : "none"));
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    dlb_tasks_free(tasks);
    return plan;
}

/* Returns the worst imbalance. */
static double check_loads(const dlb_plan *plan, const char *name, const int *owners) {
    const double *reported;
    double worst = 0;
    int64_t count;
    FINE(dlb_report_list(plan, name, &count, &reported));
    CHECK(count == per_task);
    for (int k = 0; k < per_task; k++) {
        double loads[RANKS] = {0}, total = 0, max = 0;
        for (int task = 0; task < TASKS; task++) loads[owners[task]] += weight_of(task, k);
        for (int other = 0; other < RANKS; other++) total += loads[other], max = loads[other] > max ? loads[other] : max;
        CHECK(fabs(reported[k] - RANKS * max / total) < 1e-9);
        if (reported[k] > worst) worst = reported[k];
    }
    return worst;
}

/* One tag serves, since both ends list their copies in the same order. */
static void move_blocks(const dlb_plan *plan, char **held) {
    const dlb_block_copy *imports, *exports;
    const int64_t *drops;
    int64_t imported, exported, dropped, copied[2] = {0};
    MPI_Request requests[RANKS * BLOCKS];
    int pending = 0;
    double value;
    FINE(dlb_plan_block_imports(plan, &imported, &imports));
    FINE(dlb_plan_block_exports(plan, &exported, &exports));
    FINE(dlb_plan_block_drops(plan, &dropped, &drops));
    for (int at = 0; at < exported; at++) {
        const dlb_block_copy copy = exports[at];
        CHECK(copy.origin == rank && held[copy.id] && copy.bytes == size_of(copy.id));
        MPI_Isend(held[copy.id], (int)copy.bytes, MPI_CHAR, copy.destination, 0, MPI_COMM_WORLD, &requests[pending++]);
    }
    for (int at = 0; at < imported; at++) {
        const dlb_block_copy copy = imports[at];
        CHECK(copy.destination == rank && !held[copy.id]);
        held[copy.id] = calloc((size_t)copy.bytes, 1), copied[0]++, copied[1] += copy.bytes;
        MPI_Irecv(held[copy.id], (int)copy.bytes, MPI_CHAR, copy.origin, 0, MPI_COMM_WORLD, &requests[pending++]);
    }
    while (pending > 0) MPI_Wait(&requests[--pending], MPI_STATUS_IGNORE);
    for (int at = 0; at < dropped; at++) {
        CHECK(held[drops[at]] != NULL);
        free(held[drops[at]]), held[drops[at]] = NULL;
    }
    MPI_Allreduce(MPI_IN_PLACE, copied, 2, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    if (mix & SHARED)
        CHECK(copied[0] == figure(plan, "blocks_copied") && copied[1] == figure(plan, "block_bytes_copied"));
    else
        CHECK(copied[0] == 0 && dlb_report(plan, "blocks_copied", &value) == DLB_ERROR_ARGUMENT);
}

static void run(dlb_balancer *balancer) {
    dlb_plan *plan = make_plan(balancer);
    int before[TASKS], after[TASKS] = {0}, needed[BLOCKS] = {0}, tasks = 0, bytes = 0, cut = 0;
    char *held[BLOCKS] = {0};
    const int *destinations;
    int64_t count;
    FINE(dlb_plan_destinations(plan, &count, &destinations));
    for (int at = 0; at < count; at++) after[starts[rank] + at] = destinations[at];
    MPI_Allreduce(MPI_IN_PLACE, after, TASKS, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int task = 0; task < TASKS; task++) {
        const int64_t block = block_of(task);
        before[task] = first_rank(task);
        tasks += after[task] == rank, cut += after[task] != after[(task + 1) % TASKS];
        if (block == DLB_NO_BLOCK) continue;
        needed[block] |= after[task] == rank;
        if (before[task] != rank || held[block]) continue;
        held[block] = malloc((size_t)size_of(block));
        for (int at = 0; at < size_of(block); at++) held[block][at] = content(block, at);
    }
    check_loads(plan, "initial.imbalances", before);
    const double worst = check_loads(plan, "final.imbalances", after);
    CHECK(fabs(worst - figure(plan, "final.imbalance")) < 1e-9 && worst < 1.1);
    if (mix & COUNTS) CHECK(LEAST <= tasks && tasks <= MOST);
    if (mix & LINKS) CHECK(cut == figure(plan, "final.cut"));

    move_blocks(plan, held);
    for (int block = 0; block < BLOCKS; block++) {
        CHECK(needed[block] == (held[block] != NULL));
        for (int at = 0; held[block] && at < size_of(block); at++, bytes++) CHECK(held[block][at] == content(block, at));
        free(held[block]);
    }
    CHECK(bytes + tasks * TASK_BYTES <= CAP);
    dlb_plan_free(plan);
}

int main(int argc, char **argv) {
    dlb_balancer *balancer;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    FINE(dlb_create(MPI_COMM_WORLD, &balancer));
    for (mix = 0; mix <= ALL; mix++) per_task = mix & WEIGHTS ? 2 : 1, run(balancer);
    mix = ALL, per_task = DLB_MAX_WEIGHTS, run(balancer);
    dlb_free(balancer);
    if (rank == 0) puts("ok: weights, shared blocks and counts hold in every mix");
    return MPI_Finalize();
}

/* A bad description on rank 1 must fail every rank, and leave the balancer usable. Run on three. */
#include <dlb_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void expect(int status, int wanted, const char *words, int line) {
    if (status == wanted && strstr(dlb_last_error(), words)) return;
    fprintf(stderr, "line %d gave %d: %s\n", line, status, dlb_last_error());
    exit(1);
}
#define REFUSED(call, status, words) expect(call, status, words, __LINE__)
#define BAD(call, words) REFUSED(call, DLB_ERROR_ARGUMENT, words)
#define FINE(call) REFUSED(call, DLB_OK, "")

/* Spoils a good description on rank 1 alone, and plans from it. */
#define SPOILT(change, status, words) \
    do { \
        describe(); \
        if (rank == 1) change; \
        REFUSED(dlb_plan_from_tasks(balancer, tasks, &plan), status, words); \
        FINE(plan != NULL); \
    } while (0)

static int rank;
static dlb_tasks *tasks;
static int64_t ids[3], offsets[4], neighbours[3];
static double bytes[3];

static void set_ids(void) { dlb_tasks_set_ids(tasks, 3, ids); }
static void set_links(void) { dlb_tasks_set_links(tasks, 3, offsets, neighbours, bytes); }
static void start_again(int64_t count) { dlb_tasks_free(tasks), tasks = dlb_tasks_create(count); }

/* A ring of the ids 100 to 108. */
static void describe(void) {
    offsets[0] = 0;
    for (int task = 0; task < 3; task++) {
        ids[task] = 100 + 3 * rank + task, neighbours[task] = 100 + (3 * rank + task + 1) % 9;
        offsets[task + 1] = task + 1, bytes[task] = 8;
    }
    start_again(3), set_ids(), set_links();
}

int main(int argc, char **argv) {
    const int argument = DLB_ERROR_ARGUMENT, task = DLB_ERROR_TASK;
    const int64_t *list, sizes[] = {8, -8, 8};
    const int *destinations;
    dlb_balancer *balancer;
    dlb_plan *plan;
    int64_t count;
    double value;
    int found[3];

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    FINE(dlb_create(MPI_COMM_WORLD, &balancer));
    REFUSED(dlb_set_option(balancer, "horizon", "long"), DLB_ERROR_OPTION, "horizon");
    REFUSED(dlb_set_option(balancer, "horizon", "-1"), DLB_ERROR_OPTION, "horizon");
    REFUSED(dlb_set_option(balancer, "horizon", rank == 1 ? "5" : "6"), DLB_ERROR_DISAGREEMENT, "horizon");

    SPOILT((dlb_tasks_free(tasks), tasks = NULL, set_ids(), set_links()), argument, "rank 1: tasks is null");
    SPOILT((start_again(-3), set_ids()), argument, "rank 1: the count of tasks is -3");
    SPOILT(start_again(INT64_MAX), task, "at most 2^31 tasks");
    SPOILT(dlb_tasks_set_weights(tasks, 3, NULL), argument, "rank 1: weights is null");
    SPOILT(dlb_tasks_set_pinned(tasks, 3, NULL), argument, "rank 1: pinned is null");
    SPOILT(dlb_tasks_set_bytes(tasks, 3, sizes), argument, "rank 1: task 1: its size is -8");
    SPOILT(dlb_tasks_set_ids(tasks, 3, NULL), argument, "rank 1: ids is null");
    SPOILT(dlb_tasks_set_ids(tasks, 2, ids), argument, "ids is 2, but there are 3 tasks");
    SPOILT(dlb_tasks_set_links(tasks, -3, offsets, neighbours, bytes), argument, "links is -3");
    SPOILT(dlb_tasks_set_links(tasks, 3, NULL, neighbours, bytes), argument, "rank 1: offsets is null");
    SPOILT(dlb_tasks_set_links(tasks, 3, offsets, NULL, bytes), argument, "rank 1: neighbours is null");
    SPOILT((offsets[0] = 1, set_links()), argument, "the first offset is 1, and must be 0");
    SPOILT((offsets[2] = 0, set_links()), argument, "rank 1: task 1: its offsets fall from 1 to 0");
    SPOILT((offsets[3] = INT64_MAX, set_links()), argument, "the length of");
    SPOILT((start_again(3), set_links()), task, "rank 1: task 0: it has links, and no id");
    SPOILT((neighbours[1] = 999, set_links()), task, "rank 1: task 1: it is linked to the id 999");
    SPOILT((ids[2] = 103, set_ids()), task, "id 103 is repeated");
    SPOILT((ids[2] = 100, set_ids()), task, "id 100 is repeated");
    SPOILT((bytes[1] = -1, set_links()), task, "rank 1: task 1: its link to the id 105 weighs -1");
    SPOILT((bytes[1] = NAN, set_links()), task, "weighs NaN");
    SPOILT((bytes[1] = INFINITY, set_links()), task, "weighs inf");

    /* A setter that is called again mends what it spoilt. */
    bytes[1] = 8;
    dlb_tasks_set_links(tasks, 3, NULL, NULL, NULL);
    set_links();
    BAD(dlb_plan_from_tasks(balancer, tasks, rank == 1 ? NULL : &plan), "rank 1: plan is null");
    BAD(dlb_plan_from_tasks(NULL, tasks, &plan), "balancer is null");
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    BAD(dlb_plan_destinations(NULL, &count, &destinations), "plan is null");
    BAD(dlb_plan_import_ids(plan, NULL, &list), "count is null");
    BAD(dlb_plan_ranks_of(plan, 3, ids, NULL), "ranks is null");
    BAD(dlb_plan_ranks_of(plan, -1, ids, found), "length of ids is -1");
    dlb_plan_free(plan);

    /* With nothing set, tasks weigh 1 and have no ids. */
    start_again(rank == 1 ? 30 : 0);
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    FINE(dlb_report(plan, "final.max", &value) || value != 10);
    BAD(dlb_report(plan, "final.cut", &value), "final.cut");
    if (rank != 1) BAD(dlb_plan_import_ids(plan, &count, &list), "rank 1 gave no ids");

    dlb_plan_free(plan);
    dlb_tasks_free(tasks), dlb_tasks_free(NULL);
    dlb_free(balancer);
    if (rank == 0) puts("ok: misuse of links is refused");
    return MPI_Finalize();
}

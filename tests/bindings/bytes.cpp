// The C header from C++11: moves plain bytes along a ring of the program's own neighbours.
#include <dlb_mpi.h>

#include <cstdio>
#include <vector>

static void require(bool holds) {
    if (holds) return;
    std::fprintf(stderr, "failed (%s)\n", dlb_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    // Task t of rank r is t % 5 numbers, each 1000 r + t.
    std::vector<double> weights(100 * (rank + 1), 1.0);
    std::vector<int64_t> bytes;
    std::vector<int> data;
    for (int task = 0; task < int(weights.size()); task++) {
        data.insert(data.end(), task % 5, 1000 * rank + task);
        bytes.push_back(task % 5 * sizeof(int));
    }

    dlb_balancer *balancer;
    dlb_plan *plan;
    const int neighbours[] = {(rank + 1) % ranks, (rank + ranks - 1) % ranks};
    require(dlb_create(MPI_COMM_WORLD, &balancer) == DLB_OK);
    require(dlb_set_neighbours(balancer, 2, neighbours) == DLB_OK);
    require(dlb_plan_create(balancer, weights.size(), weights.data(), bytes.data(), nullptr, &plan) == DLB_OK);

    int64_t arriving, leaving, room = 0;
    const dlb_transfer *imports, *exports;
    require(dlb_plan_imports(plan, &arriving, &imports) == DLB_OK);
    require(dlb_plan_exports(plan, &leaving, &exports) == DLB_OK);
    std::vector<int> expected;
    for (const dlb_transfer *task = imports; task != imports + arriving; task++) {
        room += task->bytes;
        expected.insert(expected.end(), task->task % 5, 1000 * task->origin + int(task->task));
    }
    std::vector<int> arrivals(room / sizeof(int));
    require(dlb_migrate_bytes(balancer, plan, data.data(), data.size() * sizeof(int), arrivals.data(), room) == DLB_OK);

    require(arrivals == expected);
    require(weights.size() + arriving - leaving <= 1.01 * 50 * (ranks + 1));
    if (rank == 0) std::printf("ok: C++, %d tasks and %d bytes came to rank 0\n", int(arriving), int(room));
    dlb_plan_free(plan);
    dlb_free(balancer);
    return MPI_Finalize();
}

// A C++ client of what commit 659fa41 added, on three ranks. If it stops compiling or passing, so
// does some user's program: mend the library, and only add to this file.
#include <dlb_mpi.hpp>

#include <cstdio>
#include <cstdlib>
#include <numeric>

#define REQUIRE(condition) ((condition) ? (void)0 : (std::fprintf(stderr, "line %d failed\n", __LINE__), std::abort()))

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    // A ring of twelve points on rank 0.
    std::vector<double> places(rank == 0 ? 12 : 0);
    std::iota(places.begin(), places.end(), 0);
    dlb::Balancer ring(MPI_COMM_WORLD, {{"periods", "12"}, {"connected", "true"}});
    dlb::Tasks points = dlb::Tasks(places.size()).positions(places, 1);
    const dlb::Plan plan = ring.plan(points);
    REQUIRE(plan.report("links_derived") == 1 && plan.report("final.cut") == 3 && plan.report("final.pieces") == 3);
    int status = DLB_OK;
    try {
        ring.plan(points.positions(places, 2));
    } catch (const dlb::Error &error) {
        status = error.status;
    }
    REQUIRE(status == DLB_ERROR_ARGUMENT);

    // Sixteen tasks begin in part 1. Half have the first weight, and half the second.
    const std::size_t count = rank == 0 ? 16 : 0;
    std::vector<double> weights(2 * count);
    for (std::size_t task = 0; task < count; task++) weights[2 * task + task / 8] = 1;
    const std::vector<int> ones(count, 1);
    dlb::Balancer halves(MPI_COMM_WORLD, {{"parts", "2"}, {"tolerance", "0.01 0.05"}});
    halves.set_speeds({1.0, 3.0, 3.0, 1.0}, 2);
    dlb::Tasks tasks = dlb::Tasks(count).weights(weights, 2).parts(ones);
    REQUIRE(halves.plan(tasks.parts(ones)).report("tasks_moved") == 8);

    // A span outlives its plan, its braced list, and the next exchange.
    const dlb::Span<const int> parts = halves.plan(tasks).destinations(), listed = {4, 5, 6};
    const dlb::Span<const dlb_message> own = ring.exchange({dlb_message{&rank, sizeof rank, rank}});
    ring.exchange({});
    REQUIRE(listed[2] == 6 && std::memcmp(own[0].data, &rank, sizeof rank) == 0);
    if (rank == 0) {
        REQUIRE(std::accumulate(parts.begin(), parts.begin() + 8, 0) == 6 && std::accumulate(parts.begin() + 8, parts.end(), 0) == 2);
        std::puts("ok: the C++ client of 659fa41");
    }
    return MPI_Finalize();
}

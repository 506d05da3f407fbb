// end_step and offload from C++, and so through the C interface.
#include <dlb_mpi.hpp>

#include <cstdio>
#include <cstdlib>
#include <numeric>

#include "require.h"

int main() {
    int rank, plans = 0;
    MPI_Init(nullptr, nullptr);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    dlb::Balancer balancer(MPI_COMM_WORLD, {{"seconds_per_plan", "1"}, {"seconds_per_byte", "0"}});
    std::vector<int64_t> ids(rank == 0 ? 90 : 0);
    std::iota(ids.begin(), ids.end(), 0);
    const std::vector<int64_t> rows = ids;
    for (int step = 0; step < 5; step++) {
        if (auto plan = balancer.end_step(dlb::Tasks(ids.size()).weights(std::vector<double>(ids.size(), 1)).ids(ids).parents(ids))) {
            REQUIRE(plan->report_text("rebalancing.cause") == "imbalance" && plan->report("rebalancing.seconds_saved_a_step") > 50);
            balancer.migrate(*plan, ids), plans++;
        }
    }
    REQUIRE(plans == 1 && ids.size() == 30);

    const std::vector<double> weights(rows.size(), 1);
    int computed = 0;
    const std::vector<double> halves = balancer.offload(rows, weights, [&](int64_t row) { return computed++, row / 2.0; });
    for (int64_t row : rows) REQUIRE(halves[row] == row / 2.0);
    REQUIRE(computed == 30);
    bool has_failed = false;
    try {
        balancer.offload(rows, weights, [&](int64_t row) { return rank == 1 ? throw std::domain_error("too hot") : row; });
    } catch (const dlb::Error &error) {
        has_failed = rank != 1 && error.status == DLB_ERROR_COMPUTE;
    } catch (const std::domain_error &) {
        has_failed = rank == 1;
    }
    REQUIRE(has_failed);
    if (rank == 0) std::puts("ok: steps from C++");
    return MPI_Finalize();
}

// The C++17 interface of dlb-mpi, over dlb_mpi.h, which documents each call in full.
//
// Making a Balancer and its methods are collective. A failure throws on every rank: on the rank of
// a callback that threw, that exception, and elsewhere dlb::Error.
#ifndef DLB_MPI_HPP
#define DLB_MPI_HPP

#include <dlb_mpi.h>

#include <array>
#include <cstddef>
#include <cstring>
#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <map>
#include <memory>
#include <new>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace dlb {

struct Error : std::runtime_error {
    Error(int code, const std::string &message) : std::runtime_error(message), status(code) {}
    int status;  // A DLB_ERROR_ code.
};

// A view of any contiguous container, std::span too. One that is made from a braced list, or that
// this header returns, keeps its elements alive.
template <class T> class Span {
    template <class Container> using Start = decltype(std::data(std::declval<Container &>()));

  public:
    Span() = default;
    Span(T *start, std::size_t count, std::shared_ptr<const void> owner = {}) : start_(start), count_(count), owner_(std::move(owner)) {}
    template <class Container, class = std::enable_if_t<std::is_convertible_v<Start<Container>, T *> && !std::is_same_v<std::decay_t<Container>, Span>>>
    Span(Container &&all) : Span(std::data(all), std::size(all)) {}
    template <class U = T, class = std::enable_if_t<std::is_const_v<U>>> Span(std::initializer_list<std::remove_const_t<T>> all) : count_(all.size()) {
        const auto copy = std::make_shared<std::vector<std::remove_const_t<T>>>(all);
        start_ = copy->data(), owner_ = copy;
    }

    T *data() const { return start_; }
    std::size_t size() const { return count_; }
    T *begin() const { return start_; }
    T *end() const { return start_ + count_; }
    T &operator[](std::size_t position) const { return start_[position]; }

  private:
    T *start_ = nullptr;
    std::size_t count_ = 0;
    std::shared_ptr<const void> owner_;
};

using Size = std::function<int64_t(int64_t task)>;
using Pack = std::function<void(int64_t task, Span<std::byte> buffer)>;
using Unpack = std::function<void(int64_t arrival, Span<const std::byte> buffer)>;
using Release = std::function<void(int64_t task)>;

namespace detail {

// Whether a type is known to be an address. A pointer within a struct cannot be seen.
template <class T, class = void> constexpr bool is_address = std::is_pointer_v<T> || std::is_member_function_pointer_v<T>;
template <class T> constexpr bool is_address<std::reference_wrapper<T>> = true;
template <class Char, class Traits> constexpr bool is_address<std::basic_string_view<Char, Traits>> = true;
template <class T, std::size_t N> constexpr bool is_address<std::array<T, N>> = is_address<std::remove_cv_t<T>>;
// std::span and the like.
template <class T> constexpr bool is_address<T, std::void_t<typename T::element_type, typename T::pointer>> = true;

}  // namespace detail

// How Balancer::balance turns a T into bytes. Specialise it for a type that owns memory, or points to any.
template <class T> struct Codec {
    static_assert(std::is_trivially_copyable_v<T>, "specialise dlb::Codec for this type");
    static_assert(!detail::is_address<T>, "an address means nothing on another rank: balance the objects, or specialise dlb::Codec");
    static int64_t size(const T &) { return sizeof(T); }
    static void pack(const T &task, Span<std::byte> buffer) { std::memcpy(buffer.data(), &task, sizeof task); }
    static T unpack(Span<const std::byte> buffer) {
        if (buffer.size() != sizeof(T)) throw std::length_error("a task is not of this type");
        alignas(T) std::byte storage[sizeof(T)];
        return std::move(*std::launder(static_cast<T *>(std::memcpy(storage, buffer.data(), sizeof(T)))));
    }
};

namespace detail {

inline void check(int status) {
    if (status != DLB_OK) throw Error(status, dlb_last_error());
}

inline std::string wrong_length(const std::string &name, std::size_t length, std::size_t needed) {
    return name + " has " + std::to_string(length) + " elements, and needs " + std::to_string(needed);
}

// A vector's last tasks, packed. Three that differ identify it, as flags or zeros would not.
using Ending = std::optional<std::array<std::vector<std::byte>, 3>>;

template <class T> Ending ending_of(const std::vector<T> &tasks) try {
    Ending::value_type last;
    if (tasks.size() < last.size()) return {};
    auto task = tasks.rbegin();
    for (std::vector<std::byte> &bytes : last) {
        bytes.resize(Codec<T>::size(*task));
        Codec<T>::pack(*task++, bytes);
    }
    if (last[0] == last[1] || last[1] == last[2] || last[2] == last[0]) return {};
    return last;
} catch (...) {
    // A task that stays need not be one that can be packed.
    return {};
}

template <class T> using Owned = std::unique_ptr<T, void (*)(T *)>;

// No exception may pass through the library, so the first is kept until the call returns.
struct Callbacks {
    Size size;
    Pack pack;
    Unpack unpack;
    Release release;
    std::exception_ptr thrown;

    template <class Work> static int guard(void *context, Work work) {
        Callbacks &self = *static_cast<Callbacks *>(context);
        try {
            work(self);
            return 0;
        } catch (...) {
            if (!self.thrown) self.thrown = std::current_exception();
            return 1;
        }
    }
    static int64_t on_size(void *context, int64_t task) {
        int64_t bytes = -1;
        guard(context, [&](Callbacks &self) { bytes = self.size(task); });
        return bytes;
    }
    static int on_pack(void *context, int64_t task, void *buffer, int64_t bytes) {
        return guard(context, [&](Callbacks &self) { self.pack(task, {static_cast<std::byte *>(buffer), std::size_t(bytes)}); });
    }
    static int on_unpack(void *context, int64_t arrival, const void *buffer, int64_t bytes) {
        return guard(context, [&](Callbacks &self) { self.unpack(arrival, {static_cast<const std::byte *>(buffer), std::size_t(bytes)}); });
    }
    static void on_release(void *context, int64_t task) {
        guard(context, [&](Callbacks &self) { if (self.release) self.release(task); });
    }
    void finish(int status) const {
        if (thrown) std::rethrow_exception(thrown);
        check(status);
    }
};

}  // namespace detail

// A rank's tasks, for Balancer::plan, which reports any bad argument. Setters copy their arrays.
class Tasks {
  public:
    explicit Tasks(std::size_t count) : tasks_(dlb_tasks_create(count), dlb_tasks_free), count_(count) {}

    // With `per_task` above 1, each task's weights lie side by side.
    Tasks &weights(Span<const double> weights, int per_task = 1) & { return set_rows("weights", dlb_tasks_set_several_weights, weights, per_task); }
    // Likewise each task's coordinates.
    Tasks &positions(Span<const double> coordinates, int dimensions) & { return set_rows("positions", dlb_tasks_set_positions, coordinates, dimensions); }
    Tasks &bytes(Span<const int64_t> bytes) & { return set(dlb_tasks_set_bytes, bytes); }
    Tasks &pinned(Span<const int> pinned) & { return set(dlb_tasks_set_pinned, pinned); }
    Tasks &parts(Span<const int> parts) & { return set(dlb_tasks_set_parts, parts); }
    Tasks &ids(Span<const int64_t> ids) & { return set(dlb_tasks_set_ids, ids); }
    Tasks &parents(Span<const int64_t> parents) & { return set(dlb_tasks_set_parents, parents); }
    Tasks &links(Span<const int64_t> offsets, Span<const int64_t> neighbours, Span<const double> bytes = {}) & {
        const int64_t links = offsets.size() ? offsets[offsets.size() - 1] : 0;
        std::string fault;
        if (bytes.size() && int64_t(bytes.size()) < links) fault = detail::wrong_length("link bytes", bytes.size(), links);
        if (int64_t(neighbours.size()) < links) fault = detail::wrong_length("neighbours", neighbours.size(), links);
        if (offsets.size() != count_ + 1 && offsets.size() + count_ > 0) fault = detail::wrong_length("offsets", offsets.size(), count_ + 1);
        dlb_tasks_set_links(get(), checked("links", fault), offsets.data(), neighbours.data(), bytes.size() ? bytes.data() : nullptr);
        return *this;
    }
    Tasks &shared_blocks(Span<const int64_t> ids, Span<const int64_t> bytes) & {
        std::string fault;
        if (bytes.size() != count_) fault = detail::wrong_length("block bytes", bytes.size(), count_);
        if (ids.size() != count_) fault = detail::wrong_length("block ids", ids.size(), count_);
        dlb_tasks_set_shared_blocks(get(), checked("blocks", fault), ids.data(), bytes.data());
        return *this;
    }

    // A temporary is passed on by value, so that no reference to it can outlive it.
    Tasks weights(Span<const double> all, int per_task = 1) && { return std::move(weights(all, per_task)); }
    Tasks positions(Span<const double> all, int dimensions) && { return std::move(positions(all, dimensions)); }
    Tasks bytes(Span<const int64_t> all) && { return std::move(bytes(all)); }
    Tasks pinned(Span<const int> all) && { return std::move(pinned(all)); }
    Tasks parts(Span<const int> all) && { return std::move(parts(all)); }
    Tasks ids(Span<const int64_t> all) && { return std::move(ids(all)); }
    Tasks parents(Span<const int64_t> all) && { return std::move(parents(all)); }
    Tasks links(Span<const int64_t> offsets, Span<const int64_t> neighbours, Span<const double> bytes = {}) && {
        return std::move(links(offsets, neighbours, bytes));
    }
    Tasks shared_blocks(Span<const int64_t> ids, Span<const int64_t> bytes) && { return std::move(shared_blocks(ids, bytes)); }

    dlb_tasks *get() const { return tasks_.get(); }

  private:
    friend class Balancer;

    template <class T> Tasks &set(void (*setter)(dlb_tasks *, int64_t, const T *), Span<const T> values) {
        setter(get(), values.size(), values.data());
        return *this;
    }
    Tasks &set_rows(const char *name, void (*setter)(dlb_tasks *, int64_t, int, const double *), Span<const double> values, int width) {
        // The library refuses a width below 1.
        const bool fits = width < 1 || values.size() == count_ * width;
        setter(get(), checked(name, fits ? "" : detail::wrong_length(name, values.size(), count_ * width)), width, values.data());
        return *this;
    }
    // The count to give a C setter: after a fault, one with which it reads nothing.
    int64_t checked(const char *setter, const std::string &fault) {
        faults_.erase(setter);
        if (!fault.empty()) faults_[setter] = fault;
        return fault.empty() ? int64_t(count_) : -1;
    }

    detail::Owned<dlb_tasks> tasks_;
    std::size_t count_;
    std::map<std::string, std::string> faults_;
};

// One rank's part of a plan, and its report. Its methods are local.
class Plan {
  public:
    explicit Plan(dlb_plan *plan) : plan_(plan, dlb_plan_free) {}
    Plan(Plan &&) = default;
    Plan &operator=(Plan &&) = default;

    Span<const dlb_transfer> exports() const { return list(dlb_plan_exports); }
    Span<const dlb_transfer> imports() const { return list(dlb_plan_imports); }
    Span<const int> destinations() const { return list(dlb_plan_destinations); }
    Span<const int64_t> import_ids() const { return list(dlb_plan_import_ids); }
    Span<const dlb_block_copy> block_exports() const { return list(dlb_plan_block_exports); }
    Span<const dlb_block_copy> block_imports() const { return list(dlb_plan_block_imports); }
    Span<const int64_t> block_drops() const { return list(dlb_plan_block_drops); }
    std::vector<int> ranks_of(Span<const int64_t> ids) const {
        std::vector<int> ranks(ids.size());
        detail::check(dlb_plan_ranks_of(get(), ids.size(), ids.data(), ranks.data()));
        return ranks;
    }
    // Such as "final.imbalance".
    double report(const std::string &name) const {
        double value;
        detail::check(dlb_report(get(), name.c_str(), &value));
        return value;
    }
    // "stop_reason" or "warnings".
    std::string report_text(const std::string &name) const {
        const char *text;
        detail::check(dlb_report_text(get(), name.c_str(), &text));
        return text;
    }
    dlb_plan *get() const { return plan_.get(); }

  private:
    friend class Balancer;

    template <class T> Span<const T> list(int (*lend)(const dlb_plan *, int64_t *, const T **)) const {
        int64_t count;
        const T *start;
        detail::check(lend(get(), &count, &start));
        return Span<const T>(start, count, plan_);
    }
    std::shared_ptr<dlb_plan> plan_;
    // How it left each vector whose length cannot show that it was moved.
    std::map<const void *, detail::Ending> moved_;
};

// It may outlive MPI_Finalize.
class Balancer {
  public:
    using Option = std::pair<const char *, const char *>;

    explicit Balancer(MPI_Comm communicator, std::initializer_list<Option> options = {}) : balancer_(nullptr, dlb_free) {
        dlb_balancer *made;
        detail::check(dlb_create(communicator, &made));
        balancer_.reset(made);
        for (const Option &option : options) detail::check(dlb_set_option(made, option.first, option.second));
    }

    void set_option(const std::string &name, const std::string &value) { detail::check(dlb_set_option(idle(), name.c_str(), value.c_str())); }
    void set_speeds(Span<const double> speeds) { set_speeds(speeds, 1); }
    // Each rank's speeds for the `weights` weights lie side by side.
    void set_speeds(Span<const double> speeds, int weights) {
        const std::size_t width = weights > 0 ? weights : 1, ranks = speeds.size() / width;
        if (speeds.size() % width) refuse(detail::wrong_length("speeds", speeds.size(), (ranks + 1) * width));
        detail::check(dlb_set_several_speeds(idle(), ranks, weights, speeds.data()));
    }
    void set_neighbours(Span<const int> ranks) { detail::check(dlb_set_neighbours(idle(), ranks.size(), ranks.data())); }

    Plan plan(const Tasks &tasks) {
        if (!tasks.faults_.empty()) refuse(tasks.faults_.begin()->second);
        dlb_plan *made;
        detail::check(dlb_plan_from_tasks(idle(), tasks.get(), &made));
        return Plan(made);
    }

    // After every step, with its measured seconds as the weights. There is a plan only when rebalancing pays.
    std::optional<Plan> end_step(const Tasks &tasks) {
        if (!tasks.faults_.empty()) refuse(tasks.faults_.begin()->second);
        dlb_plan *made;
        detail::check(dlb_end_step(idle(), tasks.get(), &made));
        return made ? std::optional<Plan>(Plan(made)) : std::nullopt;
    }

    // Returns what `compute` gives for each row, which is computed wherever there is room.
    template <class Row, class Compute> auto offload(const std::vector<Row> &rows, Span<const double> weights, Compute compute) {
        using Result = std::decay_t<std::invoke_result_t<Compute &, const Row &>>;
        static_assert(std::is_trivially_copyable_v<Row> && std::is_trivially_copyable_v<Result>, "rows and results travel as their bytes");
        static_assert(!detail::is_address<Row> && !detail::is_address<Result>, "an address means nothing on another rank");
        static_assert(alignof(Row) <= alignof(std::max_align_t) && alignof(Result) <= alignof(std::max_align_t), "rows are aligned as by malloc");
        struct Work : Callbacks {
            Compute *compute;
        } work{{}, &compute};
        const dlb_compute_fn each = [](void *context, int64_t count, const void *from, void *to) {
            return Callbacks::guard(context, [&](Callbacks &own) {
                for (int64_t row = 0; row < count; row++)
                    static_cast<Result *>(to)[row] = (*static_cast<Work &>(own).compute)(static_cast<const Row *>(from)[row]);
            });
        };
        std::vector<Result> results;
        work.thrown = prepare([&] { results.resize(rows.size()); });
        if (weights.size() != rows.size()) refuse(detail::wrong_length("weights", weights.size(), rows.size()));
        const int64_t count = weights.size() == results.size() ? results.size() : 0;
        run(work, [&] {
            return dlb_offload(get(), count, weights.data(), rows.data(), sizeof(Row), results.data(), sizeof(Result), each, static_cast<Callbacks *>(&work));
        });
        return results;
    }

    void migrate(Plan &plan, Size size, Pack pack, Unpack unpack, Release release = {}) {
        Callbacks own{std::move(size), std::move(pack), std::move(unpack), std::move(release), {}};
        run(own, [&] { return dlb_migrate(get(), plan.get(), own.on_size, own.on_pack, own.on_unpack, own.on_release, &own); });
    }

    // Leaves the tasks that stay, and then the arrivals. After an exception too, each is on one rank.
    // One plan can move several vectors, each once and as long as it was when the plan was made.
    template <class T> void migrate(Plan &plan, std::vector<T> &tasks) {
        std::vector<bool> has_left;
        detail::Ending before;
        std::exception_ptr thrown = prepare([&] {
            const std::size_t planned = plan.destinations().size();
            const std::size_t leaving = plan.exports().size();
            if (leaving > 0 && leaving == plan.imports().size()) before = detail::ending_of(tasks);
            if (tasks.size() != planned) {
                refuse("the plan was made for " + std::to_string(planned) + " tasks, but the vector holds " + std::to_string(tasks.size()));
            } else if (before && before == plan.moved_[&tasks]) {
                refuse("the plan has moved this vector already");
            } else {
                has_left.resize(planned);
            }
        });
        std::map<int64_t, T> arrivals;
        try {
            migrate(plan, size_of(tasks), pack_of(tasks),
                    [&](int64_t arrival, Span<const std::byte> buffer) { arrivals.emplace(arrival, Codec<T>::unpack(buffer)); },
                    [&](int64_t task) {
                        has_left[task] = true;
                        // Frees its memory now.
                        [[maybe_unused]] T gone = std::move(tasks[task]);
                    });
        } catch (...) {
            if (!thrown) thrown = std::current_exception();
        }
        std::size_t kept = 0;
        for (std::size_t task = 0; task < has_left.size(); task++) {
            if (!has_left[task] && kept++ != task) tasks[kept - 1] = std::move(tasks[task]);
        }
        tasks.erase(tasks.begin() + kept, tasks.begin() + has_left.size());
        for (auto &arrival : arrivals) tasks.push_back(std::move(arrival.second));
        if (before && !arrivals.empty()) {
            const detail::Ending after = detail::ending_of(tasks);
            plan.moved_[&tasks] = after == before ? std::nullopt : after;
        }
        if (thrown) std::rethrow_exception(thrown);
    }

    // Plans by `weight`, a function or a member of T, and migrates.
    template <class T, class Weight> Plan balance(std::vector<T> &tasks, Weight weight) {
        Tasks described(tasks.size());
        const std::exception_ptr thrown = prepare([&] {
            std::vector<double> weights;
            std::vector<int64_t> bytes;
            for (const T &task : tasks) {
                weights.push_back(std::invoke(weight, task));
                bytes.push_back(Codec<T>::size(task));
            }
            described.weights(weights).bytes(bytes);
        });
        dlb_plan *planned;
        const int status = dlb_plan_from_tasks(idle(), described.get(), &planned);
        if (thrown) std::rethrow_exception(thrown);
        detail::check(status);
        Plan made(planned);
        migrate(made, tasks);
        return made;
    }

    template <class T> void checkpoint(const std::string &folder, const std::vector<T> &tasks) {
        Callbacks own{size_of(tasks), pack_of(tasks), {}, {}, {}};
        run(own, [&] { return dlb_checkpoint(get(), folder.c_str(), tasks.size(), own.on_size, own.on_pack, &own); });
    }

    template <class T> std::vector<T> restore(const std::string &folder) {
        std::vector<T> tasks;
        Callbacks own{{}, {}, [&](int64_t, Span<const std::byte> buffer) { tasks.push_back(Codec<T>::unpack(buffer)); }, {}, {}};
        run(own, [&] { return dlb_restore(get(), folder.c_str(), own.on_unpack, &own, nullptr); });
        return tasks;
    }

    void register_ids(Span<const int64_t> ids) { detail::check(dlb_register(idle(), ids.size(), ids.data())); }
    std::vector<int> owners(Span<const int64_t> ids) {
        std::vector<int> ranks(ids.size());
        detail::check(dlb_owners(idle(), ids.size(), ids.data(), ranks.data()));
        return ranks;
    }

    // The messages' data lasts as long as the span, and at least until the balancer's next exchange.
    Span<const dlb_message> exchange(Span<const dlb_message> outgoing) {
        int64_t count;
        const dlb_message *incoming;
        detail::check(dlb_exchange(idle(), outgoing.size(), outgoing.data(), &count, &incoming));
        inbox_ = std::make_shared<Inbox>();
        inbox_->messages.assign(incoming, incoming + count);
        inbox_->data.reserve(count);
        for (dlb_message &message : inbox_->messages) {
            const std::byte *start = static_cast<const std::byte *>(message.data);
            message.data = inbox_->data.emplace_back(start, start + message.bytes).data();
        }
        return Span<const dlb_message>(inbox_->messages.data(), count, inbox_);
    }

    dlb_balancer *get() const { return balancer_.get(); }

  private:
    using Callbacks = detail::Callbacks;

    struct Inbox {
        std::vector<dlb_message> messages;
        std::vector<std::vector<std::byte>> data;
    };

    dlb_balancer *idle() const {
        if (is_in_call_) throw std::logic_error("a callback must not call the balancer");
        return get();
    }
    void refuse(const std::string &cause) { dlb_refuse(idle(), cause.c_str()); }

    // Returns what `work` throws. The next collective call then fails on all ranks, and none waits.
    template <class Work> std::exception_ptr prepare(Work work) {
        try {
            work();
            return nullptr;
        } catch (const std::exception &error) {
            refuse(error.what());
            return std::current_exception();
        } catch (...) {
            refuse("an exception was thrown");
            return std::current_exception();
        }
    }
    template <class Call> void run(const Callbacks &callbacks, Call call) {
        idle();
        is_in_call_ = true;
        const int status = call();
        is_in_call_ = false;
        callbacks.finish(status);
    }

    template <class T> static Size size_of(const std::vector<T> &tasks) {
        return [&tasks](int64_t task) { return Codec<T>::size(tasks.at(task)); };
    }
    template <class T> static Pack pack_of(const std::vector<T> &tasks) {
        return [&tasks](int64_t task, Span<std::byte> buffer) { Codec<T>::pack(tasks.at(task), buffer); };
    }

    detail::Owned<dlb_balancer> balancer_;
    std::shared_ptr<Inbox> inbox_;
    bool is_in_call_ = false;
};

}  // namespace dlb

#endif

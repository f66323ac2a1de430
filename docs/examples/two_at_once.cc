/*
 * Runs two simulations at once. Each plans for all the CPUs that its thread may use, so each is
 * given one host thread, and none is pinned.
 *
 * It prints:
 * > 64K misses less
 */
#include <future>
#include <iostream>
#include <stdexcept>

#include <phasim/phasim.h>

static uint64_t count_misses(const char *l1d_size)
{
    char program[] = "true";
    char *argv[] = {program, nullptr};
    phasim_error error;
    phasim_result *result = nullptr;
    phasim_config *config = phasim_config_create(nullptr, &error);
    if (config != nullptr && phasim_config_set(config, "l1d.size", l1d_size, &error) &&
        phasim_config_set(config, "engine.threads", "1", &error) &&
        phasim_config_set(config, "engine.pin", "off", &error)) {
        result = phasim_run(config, argv, nullptr, nullptr, &error);
    }
    phasim_config_destroy(config);
    if (result == nullptr) {
        throw std::runtime_error(error.message);
    }
    uint64_t misses = 0;
    phasim_result_total(result, "l1d_misses", &misses);
    phasim_result_destroy(result);
    return misses;
}

int main()
{
    auto small = std::async(std::launch::async, count_misses, "4K");
    auto large = std::async(std::launch::async, count_misses, "64K");
    std::cout << (large.get() < small.get() ? "64K" : "4K") << " misses less\n";
}

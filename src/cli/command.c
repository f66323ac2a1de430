#include "cli/command.h"

#include "base/bits.h"

const struct command *const commands[] = {
    &command_run,
    &command_record,
    &command_replay,
    &command_info,
    &command_cache,
    &command_config,
    &command_module_new,
    &command_designer,
    &command_sweep,
    &command_study_epoch,
    &command_study_speedup,
    &command_study_scaling,
    &command_study_protocols,
    &command_tune,
    &command_report,
    &command_validate,
    &command_export,
    &command_doctor,
};

const size_t command_count = COUNT_OF(commands);

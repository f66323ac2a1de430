/* Completion for bash: tables of the commands, options and keys, and a function that reads them. */
#include <stdio.h>

#include "cli/help/help.h"
#include "config/parameters.h"
#include "config/set.h"
#include "trace/foreign.h"

static const char function[] =
    "# Splits the line itself, since bash also breaks words at '='.\n"
    "_phasim() {\n"
    "    local words line=${COMP_LINE:0:COMP_POINT}\n"
    "    # shellcheck disable=SC2162 # a backslash does quote here\n"
    "    read -a words <<<\"$line\"\n"
    "    [[ $line == *[^\\\\][[:space:]] ]] && words+=('')\n"
    "    local last=$((${#words[@]} - 1)) command=${words[1]} at=2 offers option=''\n"
    "    local typed=${words[last]}\n"
    "    if ((last > 2)) && [[ -v _phasim_options[\"$command ${words[2]}\"] ]]; then\n"
    "        command+=\" ${words[2]}\" at=3\n"
    "    fi\n"
    "    if ((last == 1)); then\n"
    "        offers=${_phasim_options[phasim]}\n"
    "    elif [[ ! -v _phasim_options[$command] ]]; then\n"
    "        ((last == 2)) && offers=${_phasim_values[$command]-}\n"
    "    else\n"
    "        local program=${_phasim_programs[$command]-}\n"
    "        for (( ; at < last; at++)); do\n"
    "            [[ ${words[at]} == -- || ($program == first && ${words[at]} != -*) ]] && break\n"
    "            [[ -v _phasim_values[\"$command ${words[at]}\"] ]] && ((++at == last)) &&\n"
    "                option=${words[last - 1]}\n"
    "        done\n"
    "        if ((at < last)); then\n"
    "            offers=@file\n"
    "            [[ -n $program && ${words[at]} == -- ]] && ((at == last - 1)) && offers=@program\n"
    "        else\n"
    "            [[ -z $option && $typed == --*=* ]] && option=${typed%%=*} typed=${typed#*=}\n"
    "            if [[ -n $option ]]; then\n"
    "                offers=${_phasim_values[\"$command $option\"]-}\n"
    "            elif [[ $typed == -* ]]; then\n"
    "                offers=${_phasim_options[$command]}\n"
    "            else\n"
    "                offers=@file\n"
    "                [[ $program == first ]] && offers=@program\n"
    "            fi\n"
    "        fi\n"
    "    fi\n"
    "    if [[ ${offers-} == @key && $typed == ?*=* ]]; then\n"
    "        offers=${_phasim_keys[${typed%%=*}]-} typed=${typed#*=}\n"
    "    fi\n"
    "    local how=(-W \"${offers-}\")\n"
    "    case ${offers-} in\n"
    "    @key) how=(-S '=' -W \"${!_phasim_keys[*]}\") ;;\n"
    "    @file) how=(-f) ;;\n"
    "    @folder) how=(-d) ;;\n"
    "    @program) how=(-c) ;;\n"
    "    esac\n"
    "    case ${offers-} in\n"
    "    @key) compopt -o nospace 2>/dev/null ;;\n"
    "    @*) compopt -o filenames 2>/dev/null ;;\n"
    "    esac\n"
    "    mapfile -t COMPREPLY < <(compgen \"${how[@]}\" -- \"$typed\")\n"
    "}\n"
    "complete -F _phasim phasim\n";

static void print_choices(const struct parameter *parameter)
{
    if (parameter->kind == PARAMETER_SWITCH) {
        printf("on off");
    } else if (parameter->kind == PARAMETER_CHOICE) {
        for (uint64_t value = 0; value <= parameter->max; value++) {
            printf("%s ", parameter->choices[value]);
        }
    } else if (parameter->automatic) {
        printf("auto");
    }
}

/* From a list such as "a, b or c". */
static void print_listed(const char *list)
{
    for (; *list != '\0'; list += strspn(list, ", ")) {
        int length = (int)strcspn(list, ", ");
        printf("%.*s ", strncmp(list, "or ", 3) == 0 ? 0 : length, list);
        list += length;
    }
}

/* Some words, or a kind of word that starts with '@'. */
static void print_values(const struct option_info *option)
{
    if (option->parameter != NULL) {
        print_choices(option->parameter);
    } else if (strcmp(option->name, "preset") == 0) {
        for (size_t i = 0; config_preset_name(i) != NULL; i++) {
            printf("%s ", config_preset_name(i));
        }
    } else if (strstr(option->help, TRACE_FORMAT_NAMES) != NULL) {
        print_listed(TRACE_FORMAT_NAMES);
    } else if (strstr(option->argument, "KEY=") != NULL) {
        printf("@key");
    } else if (strcmp(option->argument, "FILE") == 0) {
        printf("@file");
    } else if (strcmp(option->argument, "DIR") == 0) {
        printf("@folder");
    } else if (strcmp(option->argument, "auto") == 0) {
        printf("auto");
    }
}

static void print_command(const struct command *command)
{
    const char *name = command->name;
    int length = (int)strcspn(name, " ");
    printf("\n_phasim_options[phasim]+=' %.*s'\n", length, name);
    if (name[length] != '\0') {
        printf("_phasim_values[%.*s]+='%s'\n", length, name, name + length);
    }
    if (command->starts_program || command->takes_program) {
        printf("_phasim_programs['%s']='%s'\n", name, command->starts_program ? "first" : "last");
    }
    struct option_info option;
    printf("_phasim_options['%s']='", name);
    for (size_t i = 0; options_describe(command, i, &option); i++) {
        printf(" --%s", option.name);
    }
    printf("'\n");
    for (size_t i = 0; options_describe(command, i, &option); i++) {
        if (option.argument != NULL) {
            printf("_phasim_values['%s --%s']='", name, option.name);
            print_values(&option);
            printf("'\n");
        }
        if (option.argument != NULL && option.letter != '\0') {
            printf("_phasim_values['%s -%c']=${_phasim_values['%s --%s']}\n", name, option.letter,
                   name, option.name);
        }
    }
}

void help_print_completion(void)
{
    printf("# shellcheck shell=bash\n# Written by 'phasim --bash-completion'.\n"
           "declare -gA _phasim_options=() _phasim_values=() _phasim_programs=() _phasim_keys=()\n"
           "_phasim_options[phasim]='--help --version --man-page --bash-completion'\n");
    for (size_t i = 0; i < command_count; i++) {
        print_command(commands[i]);
    }
    putchar('\n');
    for (size_t i = 0; i < parameter_count; i++) {
        printf("_phasim_keys['%s']='", parameter_table[i].key);
        print_choices(&parameter_table[i]);
        printf("'\n");
    }
    printf("\n%s", function);
}

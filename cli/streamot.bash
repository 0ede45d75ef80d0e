# shellcheck shell=bash
# Bash completion for streamot. It reads --help, so it cannot fall behind the command.

_streamot()
{
    local program=$1 current=$2 previous=$3 options argument
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        mapfile -t COMPREPLY < <(compgen -W "--help --version
            $("$program" --help | sed -n 's/^  \([a-z]*\)  .*/\1/p')" -- "$current")
        return
    fi
    # Bash cuts --option=value at the sign.
    if [[ $current == = ]]; then
        current=
    elif [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi

    # One "--option ARGUMENT" a line, with long lists of choices joined again.
    options=$("$program" help "${COMP_WORDS[1]}" 2>/dev/null |
        sed -e ':join' -e '/|$/{N;s/\n *//;bjoin' -e '}' |
        sed -n 's/^  \(-., \)\{0,1\}\(--[a-z-]*\( [^ ][^ ]*\)\{0,1\}\).*/\2/p')
    argument=$(awk -v option="$previous" '$1 == option { print $2 }' <<<"$options")
    if [[ $argument == *'|'* ]]; then
        argument=${argument/:P/:}
        mapfile -t COMPREPLY < <(compgen -W "${argument//|/ }" -- "$current")
    elif [[ $current == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$(cut -d ' ' -f 1 <<<"$options")" -- "$current")
    fi
}

complete -o default -F _streamot streamot

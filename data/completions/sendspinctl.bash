# shellcheck shell=bash

# Prints the values of one key in sendspinctl's JSON. Only those that are plain words pass.
_sendspinctl_values() {
    "${COMP_WORDS[0]}" --json "${@:2}" 2>/dev/null | grep -oE "\"$1\":\"[A-Za-z0-9_-]+\"" |
        cut -d'"' -f4
}

_sendspinctl() {
    local current=${COMP_WORDS[COMP_CWORD]} word flag='' command='' choices='' room=()
    [[ $current == = ]] && current=''
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word == = ]]; then
            continue
        elif [[ $flag ]]; then
            [[ $flag != --instance && $flag != --bus ]] || room+=("$flag" "$word")
            flag=''
        elif [[ $word =~ ^--(instance|bus|timeout|group|input|distance|trials|gain|pitch|offset|duck|position|raw|start|end|lead-.*|fade-.*)$ ]]; then
            flag=$word
        elif [[ $word != --* ]]; then
            command+=${command:+ }$word
        fi
    done

    if [[ $flag == --instance ]]; then
        choices=$(_sendspinctl_values instance "${room[@]}" list)
    elif [[ $flag == --group ]]; then
        choices=$(_sendspinctl_values name "${room[@]}" server groups)
    elif [[ $flag == --bus ]]; then
        choices='auto system session'
    elif [[ $flag == *-curve ]]; then
        choices='linear logarithmic exponential s-curve equal-power'
    elif [[ $flag ]]; then
        choices=''
    elif [[ $current == -* ]]; then
        choices='--instance --bus --json --timeout --qr --yes --help --version --start --end
            --lead-in --lead-out --fade-in --fade-out --fade-in-curve --fade-out-curve
            --gain --pitch --offset --duck --position --loop --once --mono --normalise --raw
            --input --distance --apply --blind --trials --group --take-over --renew --replace'
    else
        case $command in
        '')
            choices='status list stats watch top doctor volume mute delay name play pause stop
                next previous seek repeat shuffle group pair identity sound server live queue calibrate eq'
            ;;
        group) choices='show volume mute switch leave' ;;
        pair) choices='token list forget cancel reset' ;;
        eq) choices='show use compare' ;;
        'eq use') choices=off ;;
        identity) choices='renew keep' ;;
        sound) choices='list play load unload start change stop listener' ;;
        server) choices='status players groups approve pair forget group target volume mute delay library rescan search web' ;;
        live) choices='list play stop' ;;
        'live play' | 'live stop') choices=$(_sendspinctl_values name "${room[@]}" live) ;;
        queue)
            choices='list buffers add remove move clear undo transfer play pause stop next previous
                seek repeat shuffle follow crossfade compare'
            ;;
        'queue add'* | 'queue compare'* | 'sound play' | 'sound load') compopt -o default ;;
        'server approve' | 'server pair' | 'server forget' | 'server group' | 'server delay')
            choices=$(_sendspinctl_values name "${room[@]}" server players)
            ;;
        'queue transfer' | 'server target' | 'server group '*)
            choices=$(_sendspinctl_values name "${room[@]}" server groups)
            ;;
        'server pair '*) choices='token static dynamic qr' ;;
        mute | shuffle | *' mute' | 'queue shuffle' | 'queue follow') choices='on off toggle' ;;
        repeat | 'queue repeat') choices='off one all' ;;
        'pair forget') choices=$(_sendspinctl_values id "${room[@]}" pair list) ;;
        esac
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -F _sendspinctl sendspinctl

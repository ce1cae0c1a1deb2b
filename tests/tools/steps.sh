# shellcheck shell=bash
# Runs every step even after one has failed, so that one run reports all that is wrong. Source common.sh first.

outcomes=()
failures=0

# usage: step NAME COMMAND…
step() {
    local name=$1 start=$SECONDS status
    shift
    say "$name"
    # In the test of an `if`, the command would run without `set -e`.
    set +e
    (
        set -e
        "$@"
    )
    status=$?
    set -e
    ((status == 0)) || failures=$((failures + 1))
    outcomes+=("$(printf '%-6s %4d s  %s' "$( ((status == 0)) && echo ok || echo FAILED)" $((SECONDS - start)) "$name")")
}

finish() {
    printf '%s\n' '' "${outcomes[@]}"
    echo "$((${#outcomes[@]} - failures)) passed, $failures failed"
    ((failures == 0))
}

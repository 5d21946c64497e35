# shellcheck shell=bash
# Shared by the two commands. It runs on the bash of macOS too, which is version 3.2.

# Sets OWN_NODE to the Node that runs us. Where that or the bundle will not do, sets PROBLEM and PROBLEM_STATUS, and fails.
can_launch() {
  local root=$1
  # The buildpack installs a Node of our own. The app's may be any version, or missing.
  OWN_NODE=$root/libexec/node
  if [[ -x $OWN_NODE ]]; then
    read_version "$OWN_NODE" || return
  else
    OWN_NODE=node
    has_fit_node || return
  fi
  PROBLEM="it has not been built. Run \"npm ci\" in $root." PROBLEM_STATUS=1
  [[ -f $root/dist/traffic-duplicator.mjs ]]
}

# Sets NODE_SAYS to this Node's version. It fails to load where the image lacks one of its libraries, such as libatomic.
# shellcheck disable=SC2034 # Read by the callers.
read_version() {
  NODE_SAYS=$(NODE_OPTIONS='' "$1" --version 2>&1 </dev/null) && return
  PROBLEM="$1 does not run here (status $?): ${NODE_SAYS%%$'\n'*}." PROBLEM_STATUS=1
  return 1
}

# An old Node cannot say so itself, since it may fail while it reads the bundle.
# shellcheck disable=SC2034 # Read by the callers.
has_fit_node() {
  local needed="it needs Node 20.19 or a later 20, or 22.12 or later"
  PROBLEM="$needed on PATH." PROBLEM_STATUS=127
  hash node 2>/dev/null || return
  read_version node || return
  [[ $NODE_SAYS =~ v([0-9]+)\.([0-9]+) ]] || return 0
  local major=${BASH_REMATCH[1]} minor=${BASH_REMATCH[2]}
  ((major > 22 || (major == 22 && minor >= 12) || (major == 20 && minor >= 19))) && return
  PROBLEM="$needed. $(command -v node) is $NODE_SAYS, which is too old." PROBLEM_STATUS=1
  return 1
}

# Replaces this shell with one of the bundle's entry points. It follows can_launch.
launch() {
  local root=$1 entry=$2 name
  shift 2
  # These are meant for the app, which gets them back.
  for name in NODE_OPTIONS NODE_TLS_REJECT_UNAUTHORIZED NODE_DEBUG NODE_V8_COVERAGE DEBUG; do
    if [[ -n ${!name+set} ]]; then
      export "TRAFFIC_DUPLICATOR_APP_$name=${!name}"
      unset "$name"
    fi
  done

  # glibc would give each of Node's threads a heap of its own. The second variable keeps the first from the app.
  [[ -n ${MALLOC_ARENA_MAX+set} ]] || export MALLOC_ARENA_MAX=1 TRAFFIC_DUPLICATOR_ADDED=MALLOC_ARENA_MAX

  # Left alone, V8 sizes its heap by the host's memory, and a dyno has only a sliver of that.
  # A load test has a machine to itself, and saves a fifth of its CPU with more.
  local young_mb=4
  [[ $entry != traffic-duplicator || ${1-} != load ]] || young_mb=16
  # Without --, Node acts on an --env-file among the app's arguments.
  set -- "$OWN_NODE" --max-semi-space-size=$young_mb -- "$root/dist/$entry.mjs" "$@"
  (($$ == 1)) || exec "$@"
  run_as_init "$@"
}

# Process 1 inherits every orphan. Node cannot reap them, and bash does, so it stays and passes the signals on.
run_as_init() {
  local child signal was_signalled=1 status
  # Without the redirection, a command in the background would read /dev/null.
  "$@" <&0 &
  child=$!
  for signal in HUP INT QUIT TERM USR1 USR2 WINCH TTIN TTOU; do
    # shellcheck disable=SC2064 # The signal and the child are meant to be filled in now.
    trap "was_signalled=1; kill -$signal $child 2>/dev/null" "$signal"
  done
  # A signal ends the wait early.
  while ((was_signalled)); do
    was_signalled=0
    wait "$child" 2>/dev/null
    status=$?
  done
  exit "$status"
}

fail() {
  echo "traffic-duplicator cannot start: $2" >&2
  exit "$1"
}

is_on() {
  [[ $1 =~ ^(1|[Tt][Rr][Uu][Ee]|[Yy][Ee][Ss]|[Oo][Nn])$ ]]
}

# Prints a variable whose value is one word, from the environment or else from .env.
setting() {
  local name=$1 line value='' pattern="^[^#[:alnum:]_]*(export +)?$1 *= *[\"']?([[:alnum:]]+)"
  if [[ -z ${!name-} && -f .env ]]; then
    while IFS= read -r line || [[ -n $line ]]; do
      [[ $line =~ $pattern ]] && value=${BASH_REMATCH[2]}
    done <.env
  fi
  echo "${!name:-$value}"
}

# The off switch: replaces this shell with the app, on PORT. It needs no Node, so it works when all else is broken.
run_app_alone() {
  local words=() word
  if [[ ${1-} == -* ]]; then
    while (($#)) && [[ $1 != -- ]]; do shift; done
    shift
  fi
  (($#)) || fail 2 "name the command that starts your app, after any options and --."

  PORT=$(setting PORT)
  export PORT=${PORT:-5000}

  for word; do
    while [[ $word =~ ^(.*)(\$PORT|\$\{PORT\})([^[:alnum:]_].*)?$ ]]; do
      word=${BASH_REMATCH[1]}$PORT${BASH_REMATCH[3]}
    done
    words+=("$word")
  done
  set -- "${words[@]}"
  while (($# > 1)) && [[ $1 =~ ^[A-Za-z_][A-Za-z0-9_]*= ]]; do
    export "${1?}"
    shift
  done
  if (($# == 1)) && [[ $1 == *[[:space:]\;\&\|\<\>\$]* && ! -e $1 ]]; then exec /bin/bash --norc -c "$1"; fi
  exec "$@"
}

# shellcheck shell=bash
# Shared by the two commands. It runs on the bash of macOS too, which is version 3.2.

# Replaces this shell with one of the bundle's entry points.
launch() {
  local root=$1 entry=$2 node name
  shift 2
  # The buildpack installs a Node of our own. The app's may be any version, or missing.
  node=$root/libexec/node
  [[ -x $node ]] || { node=node && hash node 2>/dev/null; } || fail 127 "it needs Node 20.19 or later on PATH."
  [[ -f $root/dist/$entry.mjs ]] || fail 1 "it has not been built. Run \"npm ci\" in $root."

  # These are meant for the app, which gets them back.
  for name in NODE_OPTIONS NODE_TLS_REJECT_UNAUTHORIZED NODE_DEBUG NODE_V8_COVERAGE DEBUG; do
    if [[ -n ${!name+set} ]]; then
      export "TRAFFIC_DUPLICATOR_APP_$name=${!name}"
      unset "$name"
    fi
  done

  # Left alone, V8 sizes its heap by the host's memory, and a dyno has only a sliver of that.
  # Without --, Node acts on an --env-file among the app's arguments.
  exec "$node" --max-semi-space-size=4 -- "$root/dist/$entry.mjs" "$@"
}

fail() {
  echo "traffic-duplicator cannot start: $2" >&2
  exit "$1"
}

is_on() {
  [[ $1 =~ ^(1|[Tt][Rr][Uu][Ee]|[Yy][Ee][Ss]|[Oo][Nn])$ ]]
}

# The off switch: replaces this shell with the app, on PORT. It needs no Node, so it works when all else is broken.
run_app_alone() {
  local line words=() word
  if [[ ${1-} == -* ]]; then
    while (($#)) && [[ $1 != -- ]]; do shift; done
    shift
  fi
  (($#)) || fail 2 "name the command that starts your app, after any options and --."

  if [[ -z ${PORT-} && -f .env ]]; then
    while IFS= read -r line || [[ -n $line ]]; do
      [[ $line =~ ^[^#[:alnum:]_]*(export +)?PORT\ *=\ *[\"\']?([0-9]+) ]] && PORT=${BASH_REMATCH[2]}
    done <.env
  fi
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

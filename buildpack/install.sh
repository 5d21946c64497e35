# shellcheck shell=bash
# The steps that every platform shares.

# shellcheck source=buildpack/output.sh
source "$BUILDPACK_DIR/buildpack/output.sh"
# shellcheck source=buildpack/cache.sh
source "$BUILDPACK_DIR/buildpack/cache.sh"
# shellcheck source=buildpack/node.sh
source "$BUILDPACK_DIR/buildpack/node.sh"
# shellcheck source=buildpack/bundle.sh
source "$BUILDPACK_DIR/buildpack/bundle.sh"
# shellcheck source=buildpack/procfile.sh
source "$BUILDPACK_DIR/buildpack/procfile.sh"

COMMANDS=(start-traffic-duplicator traffic-duplicator)
SIGNATURE="Installed by the Traffic Duplicator buildpack."
# These config vars describe where the app runs, and would break a program run during the build.
RUN_TIME_ONLY='^(PATH|LD_PRELOAD|LD_LIBRARY_PATH|BASH_ENV|SHELLOPTS|NODE_EXTRA_CA_CERTS)$'

# Puts the product in DESTINATION, but only once it is whole and the app's options are right.
# CONFIG_VARS is a folder with a file for each, or is empty where they are in the environment.
install::product() {
  APP_DIR=$(realpath "$1")
  CONFIG_VARS=${3:+$(realpath -m "$3")}
  local destination=$4
  install::build "$(realpath -m "$2")"
  install::check_options "$WORK_DIR/product"

  rm -rf "$destination"
  if ! { mkdir -p "$(dirname "$destination")" && mv "$WORK_DIR/product" "$destination"; }; then
    rm -rf "$destination"
    output::fail "Traffic Duplicator could not be written to $destination." "Is the disk full?"
  fi
}

# Leaves the product in $WORK_DIR/product.
install::build() {
  local cache=$1
  WORK_DIR=$(mktemp -d)
  trap 'rm -rf "$WORK_DIR"' EXIT

  output::step "Installing Traffic Duplicator"
  node::provide "$cache"
  bundle::provide "$cache"
  install::assemble "$WORK_DIR/product"
}

config_var() {
  if [[ -n $CONFIG_VARS && -f $CONFIG_VARS/$1 ]]; then cat "$CONFIG_VARS/$1"; else echo "${!1-}"; fi
}

install::assemble() {
  local product=$1 command
  install -D -m 755 "$NODE" "$product/libexec/node"
  [[ ! -f ${NODE%/*}/../LICENSE ]] || install -m 644 "${NODE%/*}/../LICENSE" "$product/libexec/LICENSE"
  install -D -m 644 -t "$product/dist" "$BUNDLE"/*
  install -D -m 644 -t "$product/bin" "$BUILDPACK_DIR/bin/launcher.sh"
  for command in "${COMMANDS[@]}"; do install -m 755 -t "$product/bin" "$BUILDPACK_DIR/bin/$command"; done
  install -m 644 -t "$product" "$BUILDPACK_DIR/LICENSE"
  echo "$SIGNATURE" >"$product/README"
}

install::check_options() {
  local product=$1 commands command
  output::step "Checking the options"
  mapfile -t commands < <(procfile::commands)
  if ((${#commands[@]} == 0)); then
    install::check_in "$product" "$APP_DIR"
    output::detail "Warning: no Procfile line has the prefix, so nothing is copied. Write it as \"web: start-traffic-duplicator COMMAND\"."
  fi
  for command in "${commands[@]}"; do
    if ! procfile::locate "$command"; then
      output::detail "Warning: the build cannot tell from the Procfile which options file the wrapper will read. It checks the one in the app's top folder."
      RUN_DIR=$APP_DIR RUN_FLAGS=()
    elif [[ $RUN_DIR != "$APP_DIR" ]]; then
      output::detail "The Procfile starts the wrapper in ${RUN_DIR#"$APP_DIR"/}, so it looks for its options there."
    fi
    install::check_in "$product" "$RUN_DIR" "${RUN_FLAGS[@]}"
  done
}

install::check_in() {
  local product=$1 folder=$2 file variables=()
  shift 2
  for file in ${CONFIG_VARS:+"$CONFIG_VARS"/*}; do
    [[ ! -f $file || ${file##*/} =~ $RUN_TIME_ONLY ]] || variables+=("${file##*/}=$(<"$file")")
  done
  (cd "$folder" && env -- "${variables[@]}" "$product/bin/traffic-duplicator" check --allow-unset "$@") 2>&1 | output::indent && return

  # shellcheck source=bin/launcher.sh
  source "$product/bin/launcher.sh"
  is_on "$(config_var TRAFFIC_DUPLICATOR_DISABLED)" ||
    output::fail "The options are wrong." "Correct them, and deploy again. \"traffic-duplicator check\" tries them on your machine."
  output::detail "Warning: the options are wrong. The deploy goes on, since TRAFFIC_DUPLICATOR_DISABLED is set."
}

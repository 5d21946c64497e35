# shellcheck shell=bash
# Where each platform wants the product, and how it gets onto PATH there.
set -euo pipefail
unset CDPATH

BUILDPACK_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=buildpack/install.sh
source "$BUILDPACK_DIR/buildpack/install.sh"

platforms::classic() {
  (($# >= 2)) || output::fail "Usage: bin/compile BUILD_DIR CACHE_DIR [ENV_DIR]"
  local app=$1 cache=$2 config_vars=${3-} folder script

  folder=$(platforms::unclaimed_name "$app" .traffic-duplicator "")
  script=$(platforms::unclaimed_name "$app/.profile.d" traffic-duplicator .sh)
  install::product "$app" "$cache/traffic-duplicator" "$config_vars" "$app/$folder"

  mkdir -p "$app/.profile.d"
  {
    platforms::profile
    cat <<SCRIPT
traffic_duplicator_app=\${HOME-}
if [ ! -d "\$traffic_duplicator_app/$folder" ]; then
  traffic_duplicator_app=\${BASH_SOURCE:-.profile.d/$script}
  traffic_duplicator_app=\$(cd "\${traffic_duplicator_app%/*}/.." && pwd)
fi
export PATH="\${PATH:+\$PATH:}\$traffic_duplicator_app/$folder/bin"
unset traffic_duplicator_app
SCRIPT
  } >"$app/.profile.d/$script"
}

platforms::cloud_native() {
  [[ -n ${CNB_LAYERS_DIR-} ]] || output::fail "CNB_LAYERS_DIR is not set. bin/build is for Cloud Native Buildpacks."
  local layer=$CNB_LAYERS_DIR/traffic-duplicator
  install::product "$PWD" "$CNB_LAYERS_DIR/cache" "${CNB_PLATFORM_DIR:+$CNB_PLATFORM_DIR/env}" "$layer"

  mkdir "$layer/env.launch"
  printf 1 >"$layer/env.launch/TRAFFIC_DUPLICATOR_FAIL_OPEN.default"
  # The platform forgets a layer's types from one build to the next.
  printf '[types]\nlaunch = true\n' >"$layer.toml"
  printf '[types]\ncache = true\n' >"$CNB_LAYERS_DIR/cache.toml"
}

platforms::cloud_foundry() {
  (($# == 4)) || output::fail "Usage: bin/supply BUILD_DIR CACHE_DIR DEPS_DIR INDEX"
  local app=$1 cache=$2 supplied=$3/$4 command
  install::product "$app" "$cache/traffic-duplicator" "" "$supplied/traffic-duplicator"

  mkdir -p "$supplied/bin" "$supplied/profile.d"
  for command in "${COMMANDS[@]}"; do ln -sf "../traffic-duplicator/bin/$command" "$supplied/bin/$command"; done
  platforms::profile >"$supplied/profile.d/traffic-duplicator.sh"
  printf 'name: traffic-duplicator\nconfig: {}\n' >"$supplied/config.yml"
}

# Prints the start of a profile script.
platforms::profile() {
  echo "# $SIGNATURE"
  # A mistyped config var must not take production down.
  echo "export TRAFFIC_DUPLICATOR_FAIL_OPEN=\"\${TRAFFIC_DUPLICATOR_FAIL_OPEN:-1}\""
}

# Prints a name that is free in the folder, or that an earlier run of this buildpack took.
platforms::unclaimed_name() {
  local folder=$1 stem=$2 extension=$3 name number=1
  name=$stem$extension
  while [[ -e $folder/$name || -L $folder/$name ]] && ! grep -qsF "$SIGNATURE" "$folder/$name" "$folder/$name/README"; do
    name=$stem-$((++number))$extension
  done
  echo "$name"
}

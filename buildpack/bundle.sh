# shellcheck shell=bash
# Builds the bundle, away from both the app and the buildpack's own folder. Sets BUNDLE to its folder.

SOURCES=(package.json package-lock.json tsconfig.json scripts/build.ts scripts/notices.ts src)
# Large, and only for checking the project.
UNNEEDED_TOOLS=(@biomejs/biome @types/node c8 fast-check foreman parse5 playwright-core typescript ws)
# All that the build takes from its surroundings: how this machine reaches the npm registry.
NETWORK_SETTINGS='^((https?|no)_proxy|npm_config_(registry|cafile|globalconfig)|node_extra_ca_certs|ssl_cert_(file|dir))$'

bundle::provide() {
  local cache=$1 hash
  read -r hash _ < <(
    cd "$BUILDPACK_DIR" && find "${SOURCES[@]}" -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum
  )
  cache::ensure "$cache" bundle "$hash" bundle::build
  # shellcheck disable=SC2034 # Read by install.sh.
  BUNDLE=$cache/bundle-$hash
}

bundle::build() {
  local result=$1 sources=$WORK_DIR/sources log=$WORK_DIR/build.log
  [[ -n $NPM ]] || output::fail "There is no npm to build with." "Name a tarball of Node that includes it."
  output::detail "Building the bundle"
  mkdir "$sources"
  (cd "$BUILDPACK_DIR" && cp -R --parents --no-preserve=mode "${SOURCES[@]}" "$sources")

  if ! (
    cd "$sources" &&
      bundle::isolated "$NPM" pkg delete "${UNNEEDED_TOOLS[@]/#/devDependencies.}" &&
      bundle::isolated "$NPM" ci --include=dev --ignore-scripts --no-audit --no-fund &&
      bundle::isolated "$NODE" --import tsx scripts/build.ts --standalone
  ) >"$log" 2>&1; then
    tail -n 20 "$log" | output::indent >&2
    output::fail "The bundle could not be built." "It needs the npm registry. Check that the build can reach it, and deploy again."
  fi
  mv "$sources/dist"/* "$result"
}

bundle::isolated() {
  local name settings=()
  for name in $(compgen -e); do
    [[ ! ${name,,} =~ $NETWORK_SETTINGS ]] || settings+=("$name=${!name}")
  done
  # The machine's own .npmrc may name a registry. Some platforms build in the home folder, where it would be the app's.
  [[ ${HOME:-$APP_DIR} -ef $APP_DIR ]] || settings+=("npm_config_userconfig=$HOME/.npmrc")
  env -i "${settings[@]}" PATH="${NODE%/*}:$PATH" HOME="$WORK_DIR" TMPDIR="$WORK_DIR" \
    npm_config_cache="$WORK_DIR/npm" npm_config_update_notifier=false "$@"
}

# shellcheck shell=bash
# Finds the Node that builds the bundle and goes into the slug. Sets NODE and NPM to the paths of both.

NODE_VERSION=24.22.3
declare -A NODE_CHECKSUMS=(
  [x64]=061ec3e3062115705b56b51fa9cc330ab50d34b6969387d4e4b1a50c6809acc2
  [arm64]=261af2af250dfd7e9f25cf151d1b2713a0adf8f10a9ad116c4947f68627affe8
)
BUNDLED_NPM=lib/node_modules/npm

# A Node that is linked to libnode, or to other libraries of its own, does not run once it is copied away from them.
PRINT_PATH_IF_FIT='
const [major, minor] = process.versions.node.split(".").map(Number);
const isNewEnough = (major > 20 || (major === 20 && minor >= 19)) && process.getBuiltinModule;
const isLinked = Object.entries(process.config.variables).some(([name, is]) => /^node_shared/.test(name) && is === true);
if (isNewEnough && !isLinked) console.log(process.execPath);'

# The first release of each line whose Brotli decoder is safe. src/core/content/brotli.ts has the same list.
SAFE_NODES=(22.23.4 24.22.1 26.12.1)

node::provide() {
  local cache=$1
  NODE_URL=$(config_var TRAFFIC_DUPLICATOR_NODE_URL)
  NODE_SHA256=$(config_var TRAFFIC_DUPLICATOR_NODE_SHA256)
  NPM=$(command -v npm) || true

  if [[ -z $NODE_URL$NODE_SHA256 ]]; then
    if [[ -n $NPM ]] && NODE=$(node::path_if_fit node) && node::is_safe node; then
      output::detail "Using the Node on PATH"
      [[ ! -x ${NODE%/*}/npm ]] || NPM=${NODE%/*}/npm
      return
    fi
    node::choose_pinned
  fi
  NODE_SHA256=${NODE_SHA256,,}
  [[ -n $NODE_URL && $NODE_SHA256 =~ ^[0-9a-f]{64}$ ]] ||
    output::fail "TRAFFIC_DUPLICATOR_NODE_URL and TRAFFIC_DUPLICATOR_NODE_SHA256 go together." \
      "Set the first to a tarball of Node, and the second to its SHA-256: 64 hex digits."

  cache::ensure "$cache" node "$NODE_SHA256" node::download
  local home=$cache/node-$NODE_SHA256
  NODE=$home/bin/node
  [[ ! -d $home/$BUNDLED_NPM ]] || NPM=$home/$BUNDLED_NPM/bin/npm-cli.js
}

# The real path, since the one on PATH may be a version manager's script.
node::path_if_fit() {
  local path
  path=$(cd "$WORK_DIR" && NODE_OPTIONS='' "$1" -e "$PRINT_PATH_IF_FIT" 2>/dev/null) && [[ -x $path ]] && echo "$path"
}

node::is_safe() {
  local version safe
  version=$(cd "$WORK_DIR" && NODE_OPTIONS='' "$1" -e 'console.log(process.versions.node)')
  for safe in "${SAFE_NODES[@]}"; do
    [[ ${version%%.*} != "${safe%%.*}" ]] || break
  done
  # Lines after the last one listed are safe, and those between the listed ones are not.
  ((${version%%.*} >= ${safe%%.*})) && printf '%s\n' "$safe" "$version" | sort --version-sort --check=quiet
}

node::choose_pinned() {
  local machine arch
  machine=$(uname -m)
  case $machine in
    x86_64 | amd64) arch=x64 ;;
    aarch64 | arm64) arch=arm64 ;;
    *) output::fail "There is no pinned Node for the architecture $machine." \
      "Name a tarball with TRAFFIC_DUPLICATOR_NODE_URL and TRAFFIC_DUPLICATOR_NODE_SHA256." ;;
  esac
  NODE_URL=https://nodejs.org/download/release/v$NODE_VERSION/node-v$NODE_VERSION-linux-$arch.tar.gz
  NODE_SHA256=${NODE_CHECKSUMS[$arch]}
}

node::download() {
  local home=$1 tarball=$WORK_DIR/node.tarball unpacked=$WORK_DIR/unpacked shown actual part
  # A mirror's URL may hold credentials.
  shown=$(sed -E 's#//[^/]*@#//***@#; s#\?.*##' <<<"$NODE_URL")
  output::detail "Downloading $shown"
  curl --fail --silent --show-error --location --retry 2 --connect-timeout 10 --max-time 300 \
    --output "$tarball" --url "$NODE_URL" ||
    output::fail "Node could not be downloaded from $shown." \
      "Deploy again, or name a mirror with TRAFFIC_DUPLICATOR_NODE_URL and TRAFFIC_DUPLICATOR_NODE_SHA256."

  read -r actual _ < <(sha256sum <"$tarball")
  [[ $actual == "$NODE_SHA256" ]] ||
    output::fail "The download has the wrong checksum: its SHA-256 is $actual, not $NODE_SHA256." \
      "Nothing was installed. Check the URL and TRAFFIC_DUPLICATOR_NODE_SHA256, and deploy again."

  mkdir "$unpacked"
  if ! tar -xf "$tarball" -C "$unpacked" --strip-components=1 --no-same-owner ||
    ! node::path_if_fit "$unpacked/bin/node" >/dev/null; then
    output::fail "$shown holds no Node that will serve." \
      "It must be a tarball with FOLDER/bin/node, of version 20.19 or later, for this machine."
  fi
  for part in bin/node LICENSE "$BUNDLED_NPM"; do
    [[ -e $unpacked/$part ]] || continue
    mkdir -p "$(dirname "$home/$part")"
    mv "$unpacked/$part" "$home/$part"
  done
}

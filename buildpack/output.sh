# shellcheck shell=bash
# The build log, in the platforms' convention.

output::step() {
  echo "-----> $1"
}

output::indent() {
  sed 's/^./       &/'
}

output::detail() {
  output::indent <<<"$1"
}

# Each argument is a line: first what went wrong, then what to do.
output::fail() {
  printf ' !     %s\n' "$@" >&2
  exit 1
}
